<?xml version="1.0" encoding="utf-8"?>
<!-- A synthetic confirmation: OUR-BANK pays 3.9% against compounded SOFR for five years. -->
<dataDocument xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-12">
  <trade>
    <tradeHeader>
      <partyTradeIdentifier><partyReference href="us"/><tradeId>FP-1</tradeId></partyTradeIdentifier>
      <partyTradeIdentifier><partyReference href="them"/><tradeId>A-778</tradeId></partyTradeIdentifier>
      <tradeDate>2025-03-17</tradeDate>
    </tradeHeader>
    <swap>
      <swapStream>
        <payerPartyReference href="us"/>
        <receiverPartyReference href="them"/>
        <calculationPeriodDates id="fixedPeriods">
          <effectiveDate>
            <unadjustedDate>2025-03-19</unadjustedDate>
            <dateAdjustments><businessDayConvention>NONE</businessDayConvention></dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2030-03-19</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters id="fixedCentres"><businessCenter>USNY</businessCenter></businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCentersReference href="fixedCentres"/>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>1</periodMultiplier><period>Y</period><rollConvention>19</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates>
          <calculationPeriodDatesReference href="fixedPeriods"/>
          <paymentFrequency><periodMultiplier>1</periodMultiplier><period>Y</period></paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDaysOffset>
            <periodMultiplier>2</periodMultiplier><period>D</period><dayType>Business</dayType>
          </paymentDaysOffset>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCentersReference href="fixedCentres"/>
          </paymentDatesAdjustments>
        </paymentDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule><initialValue>10000000</initialValue><currency>USD</currency></notionalStepSchedule>
            </notionalSchedule>
            <fixedRateSchedule><initialValue>0.039</initialValue></fixedRateSchedule>
            <dayCountFraction>ACT/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
      <swapStream>
        <payerPartyReference href="them"/>
        <receiverPartyReference href="us"/>
        <calculationPeriodDates id="floatingPeriods">
          <effectiveDate>
            <unadjustedDate>2025-03-19</unadjustedDate>
            <dateAdjustments><businessDayConvention>NONE</businessDayConvention></dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2030-03-19</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters id="floatingCentres"><businessCenter>USNY</businessCenter></businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCentersReference href="floatingCentres"/>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>1</periodMultiplier><period>Y</period><rollConvention>19</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates>
          <calculationPeriodDatesReference href="floatingPeriods"/>
          <paymentFrequency><periodMultiplier>1</periodMultiplier><period>Y</period></paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDaysOffset>
            <periodMultiplier>2</periodMultiplier><period>D</period><dayType>Business</dayType>
          </paymentDaysOffset>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCentersReference href="floatingCentres"/>
          </paymentDatesAdjustments>
        </paymentDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule><initialValue>10000000</initialValue><currency>USD</currency></notionalStepSchedule>
            </notionalSchedule>
            <floatingRateCalculation><floatingRateIndex>USD-SOFR-COMPOUND</floatingRateIndex></floatingRateCalculation>
            <dayCountFraction>ACT/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
    </swap>
  </trade>
  <party id="us"><partyId>OUR-BANK</partyId></party>
  <party id="them"><partyId>BANK-A</partyId></party>
</dataDocument>

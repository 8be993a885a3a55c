<?xml version="1.0" encoding="utf-8"?>
<!-- A synthetic advice: 4 million of the swap in swap.xml is terminated, for a fee. -->
<executionAdvice xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-12">
  <isCorrection>false</isCorrection>
  <correlationId>UNWIND-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <termination>
    <tradeIdentifier><partyReference href="us"/><tradeId>FP-1</tradeId></tradeIdentifier>
    <agreementDate>2025-03-20</agreementDate>
    <effectiveDate>2025-03-21</effectiveDate>
    <payment>
      <payerPartyReference href="them"/>
      <receiverPartyReference href="us"/>
      <paymentAmount><currency>USD</currency><amount>1250.00</amount></paymentAmount>
      <paymentDate><adjustedDate>2025-03-21</adjustedDate></paymentDate>
    </payment>
    <changeInNotionalAmount><currency>USD</currency><amount>4000000</amount></changeInNotionalAmount>
    <outstandingNotionalAmount><currency>USD</currency><amount>6000000</amount></outstandingNotionalAmount>
  </termination>
  <party id="us"><partyId>OUR-BANK</partyId></party>
  <party id="them"><partyId>BANK-A</partyId></party>
</executionAdvice>

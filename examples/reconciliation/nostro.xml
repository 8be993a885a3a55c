<?xml version="1.0" encoding="UTF-8"?>
<!-- A synthetic statement. -->
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08">
  <BkToCstmrStmt>
    <GrpHdr><MsgId>SAMPLE-1</MsgId><CreDtTm>2025-03-20T22:00:00Z</CreDtTm></GrpHdr>
    <Stmt>
      <Id>SAMPLE-1-USD</Id>
      <FrToDt><FrDtTm>2025-03-19T00:00:00Z</FrDtTm><ToDtTm>2025-03-20T23:59:59Z</ToDtTm></FrToDt>
      <Acct><Id><Othr><Id>NOSTRO-USD</Id></Othr></Id><Ccy>USD</Ccy></Acct>
      <Bal>
        <Tp><CdOrPrtry><Cd>OPBD</Cd></CdOrPrtry></Tp>
        <Amt Ccy="USD">500000.00</Amt><CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2025-03-19</Dt></Dt>
      </Bal>
      <Bal>
        <Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp>
        <Amt Ccy="USD">512150.00</Amt><CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2025-03-20</Dt></Dt>
      </Bal>
      <Ntry>
        <Amt Ccy="USD">26250.00</Amt><CdtDbtInd>CRDT</CdtDbtInd><Sts><Cd>BOOK</Cd></Sts>
        <BookgDt><Dt>2025-03-19</Dt></BookgDt><ValDt><Dt>2025-03-19</Dt></ValDt>
        <AcctSvcrRef>FT-2001</AcctSvcrRef><BkTxCd><Prtry><Cd>TRF</Cd></Prtry></BkTxCd>
        <NtryDtls><TxDtls><RltdPties><Dbtr><Pty><Nm>Bank B</Nm></Pty></Dbtr></RltdPties></TxDtls></NtryDtls>
      </Ntry>
      <Ntry>
        <Amt Ccy="USD">14100.00</Amt><CdtDbtInd>DBIT</CdtDbtInd><Sts><Cd>BOOK</Cd></Sts>
        <BookgDt><Dt>2025-03-20</Dt></BookgDt><ValDt><Dt>2025-03-20</Dt></ValDt>
        <AcctSvcrRef>FT-2002</AcctSvcrRef><BkTxCd><Prtry><Cd>TRF</Cd></Prtry></BkTxCd>
        <NtryDtls><TxDtls><RltdPties><Cdtr><Pty><Nm>Fund C</Nm></Pty></Cdtr></RltdPties></TxDtls></NtryDtls>
      </Ntry>
    </Stmt>
  </BkToCstmrStmt>
</Document>

<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.001.001.09">
  <CstmrCdtTrfInitn>
    <GrpHdr>
      <MsgId>{{ identifier }}</MsgId>
      <CreDtTm>{{ day }}T00:00:00Z</CreDtTm>
      <NbOfTxs>{{ transfers | length }}</NbOfTxs>
      <CtrlSum>{{ total }}</CtrlSum>
      <InitgPty><Nm>{{ sender.name | name }}</Nm></InitgPty>
    </GrpHdr>
    <PmtInf>
      <PmtInfId>{{ identifier }}</PmtInfId>
      <PmtMtd>TRF</PmtMtd>
      <NbOfTxs>{{ transfers | length }}</NbOfTxs>
      <CtrlSum>{{ total }}</CtrlSum>
      <PmtTpInf><SvcLvl><Cd>SEPA</Cd></SvcLvl></PmtTpInf>
      <ReqdExctnDt><Dt>{{ day }}</Dt></ReqdExctnDt>
      <Dbtr>
        <Nm>{{ sender.name | name }}</Nm>
        {% if sender.town %}
        <PstlAdr>
          <TwnNm>{{ sender.town | text(35) }}</TwnNm>
          <Ctry>{{ sender.country }}</Ctry>
          {% if sender.address %}
          <AdrLine>{{ sender.address[0] | text(70) }}</AdrLine>
          {% endif %}
        </PstlAdr>
        {% endif %}
      </Dbtr>
      <DbtrAcct><Id><IBAN>{{ sender.iban }}</IBAN></Id></DbtrAcct>
      {% if sender.bic %}
      <DbtrAgt><FinInstnId><BICFI>{{ sender.bic }}</BICFI></FinInstnId></DbtrAgt>
      {% else %}
      <DbtrAgt><FinInstnId><Othr><Id>NOTPROVIDED</Id></Othr></FinInstnId></DbtrAgt>
      {% endif %}
      <ChrgBr>SLEV</ChrgBr>
      {% for transfer in transfers %}
      <CdtTrfTxInf>
        <PmtId><EndToEndId>{{ transfer.identifier }}</EndToEndId></PmtId>
        <Amt><InstdAmt Ccy="EUR">{{ transfer.payment.payable }}</InstdAmt></Amt>
        {% if transfer.payee.bic %}
        <CdtrAgt><FinInstnId><BICFI>{{ transfer.payee.bic }}</BICFI></FinInstnId></CdtrAgt>
        {% endif %}
        <Cdtr><Nm>{{ transfer.payee.name | name }}</Nm></Cdtr>
        <CdtrAcct><Id><IBAN>{{ transfer.payee.iban }}</IBAN></Id></CdtrAcct>
        {% if transfer.payment.kind == "pension" %}
        <Purp><Cd>PENS</Cd></Purp>
        {% endif %}
        <RmtInf><Ustrd>{{ transfer.reference | text(140) }}</Ustrd></RmtInf>
      </CdtTrfTxInf>
      {% endfor %}
    </PmtInf>
  </CstmrCdtTrfInitn>
</Document>

<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented catalog of a bicycle rental, in Kill Bill's format. -->
<catalog>
  <effectiveDate>2025-01-01T00:00:00+00:00</effectiveDate>
  <catalogName>Bikes</catalogName>
  <recurringBillingMode>IN_ADVANCE</recurringBillingMode>
  <currencies>
    <currency>USD</currency>
    <currency>EUR</currency>
  </currencies>
  <products>
    <product name="City"><category>BASE</category></product>
  </products>
  <rules>
    <changePolicy><changePolicyCase><policy>IMMEDIATE</policy></changePolicyCase></changePolicy>
    <cancelPolicy><cancelPolicyCase><policy>END_OF_TERM</policy></cancelPolicyCase></cancelPolicy>
  </rules>
  <plans>
    <plan name="city-monthly">
      <product>City</product>
      <initialPhases>
        <phase type="TRIAL">
          <duration><unit>DAYS</unit><number>14</number></duration>
          <fixed><fixedPrice/></fixed>
        </phase>
      </initialPhases>
      <finalPhase type="EVERGREEN">
        <duration><unit>UNLIMITED</unit></duration>
        <recurring>
          <billingPeriod>MONTHLY</billingPeriod>
          <recurringPrice>
            <price><currency>USD</currency><value>19.90</value></price>
            <price><currency>EUR</currency><value>18.50</value></price>
          </recurringPrice>
        </recurring>
      </finalPhase>
    </plan>
  </plans>
  <priceLists>
    <defaultPriceList name="DEFAULT">
      <plans><plan>city-monthly</plan></plans>
    </defaultPriceList>
  </priceLists>
</catalog>

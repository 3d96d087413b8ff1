<?xml version="1.0" encoding="UTF-8"?>
<catalog>
  <effectiveDate>2020-01-01T00:00:00+00:00</effectiveDate>
  <catalogName>Carts</catalogName>
  <recurringBillingMode>IN_ADVANCE</recurringBillingMode>
  <currencies><currency>EUR</currency></currencies>
  <products>
    <product name="Cart"><category>BASE</category></product>
  </products>
  <rules>
    <changePolicy><changePolicyCase><policy>IMMEDIATE</policy></changePolicyCase></changePolicy>
    <cancelPolicy><cancelPolicyCase><policy>IMMEDIATE</policy></cancelPolicyCase></cancelPolicy>
  </rules>
  <plans>
    <plan name="cart-monthly">
      <product>Cart</product>
      <finalPhase type="EVERGREEN">
        <duration><unit>UNLIMITED</unit></duration>
        <recurring>
          <billingPeriod>MONTHLY</billingPeriod>
          <recurringPrice><price><currency>EUR</currency><value>49.90</value></price></recurringPrice>
        </recurring>
      </finalPhase>
    </plan>
  </plans>
  <priceLists>
    <defaultPriceList name="DEFAULT"><plans><plan>cart-monthly</plan></plans></defaultPriceList>
  </priceLists>
</catalog>

tables:
  rates: rates.csv
derive:
  usd: round(e.amount * tables.rates[upper(e.currency)].usd, 2)

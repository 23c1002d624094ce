history:
  last_lat:  {of: "(src)-[h]->(*)", within: 1d, where: h.lat != nil, value: last(h).lat}
  last_lon:  {of: "(src)-[h]->(*)", within: 1d, where: h.lat != nil, value: last(h).lon}
  last_time: {of: "(src)-[h]->(*)", within: 1d, where: h.lat != nil, value: last(h).time}
derive:
  km: round(distance(e.last_lat, e.last_lon, e.lat, e.lon))
rules:
  - name: impossible-travel
    match: (card)-[e]->(shop)
    within: 1s
    where: e.km > 100 + 900 * (e.time - e.last_time) / duration("1h")

tests:
  - name: London, an online shop, and New York within two hours
    edges:
      - {src: card, dst: london, time: 0h, lat: 51.5074, lon: -0.1278}
      - {src: card, dst: online, time: 1h}
      - {src: card, dst: new-york, time: 2h, lat: 40.7128, lon: -74.006}
    alerts:
      - {rule: impossible-travel, attrs: {km: 5570}}

  - name: nine hours are enough for the flight
    edges:
      - {src: card, dst: london, time: 0h, lat: 51.5074, lon: -0.1278}
      - {src: card, dst: new-york, time: 9h, lat: 40.7128, lon: -74.006}
    alerts: []

# Features for a model of fraud, from the amount and the past of an edge's two accounts.
# docs/models.md shows how to train on them. Files with rules can read them too.
#
# pair is the payments from src to dst, and back those from dst to src. src_out is what
# src has sent, src_in what it has received, and likewise for dst. A payment is new if
# its pair had none in 90 days. Times and gaps are in seconds. The counts over 365 days tell
# a new account or pair from one that is only seldom used.
history:
  pair_count_1d: {of: "(src)-[h]->(dst)", within: 1d, value: count(h)}
  pair_count_7d: {of: "(src)-[h]->(dst)", within: 7d, value: count(h)}
  pair_count_90d: {of: "(src)-[h]->(dst)", within: 90d, value: count(h)}
  pair_count_365d: {of: "(src)-[h]->(dst)", within: 365d, value: count(h)}
  pair_sum_1d: {of: "(src)-[h]->(dst)", within: 1d, value: sum(h.amount)}
  pair_sum_7d: {of: "(src)-[h]->(dst)", within: 7d, value: sum(h.amount)}
  pair_sum_90d: {of: "(src)-[h]->(dst)", within: 90d, value: sum(h.amount)}
  pair_last_at: {of: "(src)-[h]->(dst)", within: 90d, value: last(h).time}
  back_count_90d: {of: "(dst)-[h]->(src)", within: 90d, value: count(h)}

  src_out_count_1d: {of: "(src)-[h]->(*peer)", within: 1d, value: count(h)}
  src_out_count_7d: {of: "(src)-[h]->(*peer)", within: 7d, value: count(h)}
  src_out_count_90d: {of: "(src)-[h]->(*peer)", within: 90d, value: count(h)}
  src_out_count_365d: {of: "(src)-[h]->(*peer)", within: 365d, value: count(h)}
  src_out_peers_1d: {of: "(src)-[h]->(*peer)", within: 1d, value: count(peer)}
  src_out_peers_7d: {of: "(src)-[h]->(*peer)", within: 7d, value: count(peer)}
  src_out_peers_90d: {of: "(src)-[h]->(*peer)", within: 90d, value: count(peer)}
  src_out_sum_1d: {of: "(src)-[h]->(*peer)", within: 1d, value: sum(h.amount)}
  src_out_sum_7d: {of: "(src)-[h]->(*peer)", within: 7d, value: sum(h.amount)}
  src_out_sum_90d: {of: "(src)-[h]->(*peer)", within: 90d, value: sum(h.amount)}
  src_out_new_1d: {of: "(src)-[h]->(*peer)", within: 1d, where: h.pair_count_90d == 0, value: count(h)}
  src_out_new_7d: {of: "(src)-[h]->(*peer)", within: 7d, where: h.pair_count_90d == 0, value: count(h)}
  src_out_new_90d: {of: "(src)-[h]->(*peer)", within: 90d, where: h.pair_count_90d == 0, value: count(h)}
  src_out_last_at: {of: "(src)-[h]->(*peer)", within: 90d, value: last(h).time}

  src_in_count_1d: {of: "(*peer)-[h]->(src)", within: 1d, value: count(h)}
  src_in_count_7d: {of: "(*peer)-[h]->(src)", within: 7d, value: count(h)}
  src_in_count_90d: {of: "(*peer)-[h]->(src)", within: 90d, value: count(h)}
  src_in_count_365d: {of: "(*peer)-[h]->(src)", within: 365d, value: count(h)}
  src_in_peers_1d: {of: "(*peer)-[h]->(src)", within: 1d, value: count(peer)}
  src_in_peers_7d: {of: "(*peer)-[h]->(src)", within: 7d, value: count(peer)}
  src_in_peers_90d: {of: "(*peer)-[h]->(src)", within: 90d, value: count(peer)}
  src_in_sum_1d: {of: "(*peer)-[h]->(src)", within: 1d, value: sum(h.amount)}
  src_in_sum_7d: {of: "(*peer)-[h]->(src)", within: 7d, value: sum(h.amount)}
  src_in_sum_90d: {of: "(*peer)-[h]->(src)", within: 90d, value: sum(h.amount)}
  src_in_new_1d: {of: "(*peer)-[h]->(src)", within: 1d, where: h.pair_count_90d == 0, value: count(h)}
  src_in_new_7d: {of: "(*peer)-[h]->(src)", within: 7d, where: h.pair_count_90d == 0, value: count(h)}
  src_in_new_90d: {of: "(*peer)-[h]->(src)", within: 90d, where: h.pair_count_90d == 0, value: count(h)}
  src_in_last_at: {of: "(*peer)-[h]->(src)", within: 90d, value: last(h).time}
  src_in_last_amount: {of: "(*peer)-[h]->(src)", within: 90d, value: last(h).amount}

  dst_out_count_1d: {of: "(dst)-[h]->(*peer)", within: 1d, value: count(h)}
  dst_out_count_7d: {of: "(dst)-[h]->(*peer)", within: 7d, value: count(h)}
  dst_out_count_90d: {of: "(dst)-[h]->(*peer)", within: 90d, value: count(h)}
  dst_out_count_365d: {of: "(dst)-[h]->(*peer)", within: 365d, value: count(h)}
  dst_out_peers_1d: {of: "(dst)-[h]->(*peer)", within: 1d, value: count(peer)}
  dst_out_peers_7d: {of: "(dst)-[h]->(*peer)", within: 7d, value: count(peer)}
  dst_out_peers_90d: {of: "(dst)-[h]->(*peer)", within: 90d, value: count(peer)}
  dst_out_sum_1d: {of: "(dst)-[h]->(*peer)", within: 1d, value: sum(h.amount)}
  dst_out_sum_7d: {of: "(dst)-[h]->(*peer)", within: 7d, value: sum(h.amount)}
  dst_out_sum_90d: {of: "(dst)-[h]->(*peer)", within: 90d, value: sum(h.amount)}
  dst_out_new_1d: {of: "(dst)-[h]->(*peer)", within: 1d, where: h.pair_count_90d == 0, value: count(h)}
  dst_out_new_7d: {of: "(dst)-[h]->(*peer)", within: 7d, where: h.pair_count_90d == 0, value: count(h)}
  dst_out_new_90d: {of: "(dst)-[h]->(*peer)", within: 90d, where: h.pair_count_90d == 0, value: count(h)}
  dst_out_last_at: {of: "(dst)-[h]->(*peer)", within: 90d, value: last(h).time}

  dst_in_count_1d: {of: "(*peer)-[h]->(dst)", within: 1d, value: count(h)}
  dst_in_count_7d: {of: "(*peer)-[h]->(dst)", within: 7d, value: count(h)}
  dst_in_count_90d: {of: "(*peer)-[h]->(dst)", within: 90d, value: count(h)}
  dst_in_count_365d: {of: "(*peer)-[h]->(dst)", within: 365d, value: count(h)}
  dst_in_peers_1d: {of: "(*peer)-[h]->(dst)", within: 1d, value: count(peer)}
  dst_in_peers_7d: {of: "(*peer)-[h]->(dst)", within: 7d, value: count(peer)}
  dst_in_peers_90d: {of: "(*peer)-[h]->(dst)", within: 90d, value: count(peer)}
  dst_in_sum_1d: {of: "(*peer)-[h]->(dst)", within: 1d, value: sum(h.amount)}
  dst_in_sum_7d: {of: "(*peer)-[h]->(dst)", within: 7d, value: sum(h.amount)}
  dst_in_sum_90d: {of: "(*peer)-[h]->(dst)", within: 90d, value: sum(h.amount)}
  dst_in_new_1d: {of: "(*peer)-[h]->(dst)", within: 1d, where: h.pair_count_90d == 0, value: count(h)}
  dst_in_new_7d: {of: "(*peer)-[h]->(dst)", within: 7d, where: h.pair_count_90d == 0, value: count(h)}
  dst_in_new_90d: {of: "(*peer)-[h]->(dst)", within: 90d, where: h.pair_count_90d == 0, value: count(h)}
  dst_in_last_at: {of: "(*peer)-[h]->(dst)", within: 90d, value: last(h).time}

derive:
  pair_gap: e.time - e.pair_last_at
  src_out_gap: e.time - e.src_out_last_at
  src_in_gap: e.time - e.src_in_last_at
  dst_out_gap: e.time - e.dst_out_last_at
  dst_in_gap: e.time - e.dst_in_last_at

  # The amount against the usual, and against what src last received.
  amount_to_pair_mean: round(e.amount * e.pair_count_90d / e.pair_sum_90d, 4)
  amount_to_src_out_mean: round(e.amount * e.src_out_count_90d / e.src_out_sum_90d, 4)
  amount_to_dst_in_mean: round(e.amount * e.dst_in_count_90d / e.dst_in_sum_90d, 4)
  amount_to_last_received: round(e.amount / e.src_in_last_amount, 4)
  amount_to_received_7d: round(e.amount / e.src_in_sum_7d, 4)

  # How much of an account's traffic is with new accounts.
  src_out_new_share: round(e.src_out_new_90d / e.src_out_count_90d, 4)
  src_in_new_share: round(e.src_in_new_90d / e.src_in_count_90d, 4)
  dst_out_new_share: round(e.dst_out_new_90d / e.dst_out_count_90d, 4)
  dst_in_new_share: round(e.dst_in_new_90d / e.dst_in_count_90d, 4)

  # Whether an account mostly pays or is mostly paid, and how this week compares with its past.
  src_out_share: round(e.src_out_peers_90d / (e.src_out_peers_90d + e.src_in_peers_90d), 4)
  dst_in_share: round(e.dst_in_peers_90d / (e.dst_out_peers_90d + e.dst_in_peers_90d), 4)
  src_out_surge: round(e.src_out_new_7d / e.src_out_peers_90d, 4)
  dst_in_surge: round(e.dst_in_new_7d / e.dst_in_peers_90d, 4)

"""Writes the models in this folder, and LightGBM's own results for them, from made-up rows.

Run it here, after: pip install lightgbm pandas
"""
import json

import lightgbm
import numpy as np
import pandas as pd

Params = dict[str, str | int | float | bool]

SCORED: dict[str, Params] = {
    "binary": {"objective": "binary", "sigmoid": 0.7, "num_leaves": 24},
    "zero-as-missing": {"objective": "cross_entropy", "zero_as_missing": True},
    "no-missing": {"objective": "regression", "use_missing": False, "reg_sqrt": True},
    "forest": {"objective": "binary", "boosting": "rf", "bagging_fraction": 0.6, "bagging_freq": 1},
    "poisson": {"objective": "poisson"},
    "one-leaf": {"objective": "binary", "min_gain_to_split": 1e9},
}
REFUSED: dict[str, Params] = {
    "multiclass": {"objective": "multiclass", "num_class": 2, "num_iterations": 1},
    "linear": {"objective": "binary", "linear_tree": True, "num_iterations": 2},
}
KINDS = [f"kind {i:02}" for i in range(40)]

rng = np.random.default_rng(1)


def table(n: int) -> pd.DataFrame:
    return pd.DataFrame({
        "amount": rng.lognormal(5, 1, n).round(2),
        "gap": np.where(rng.random(n) < 0.3, np.nan, rng.normal(0, 2, n).round(1)),
        "kind": pd.Categorical(rng.choice(KINDS, n), KINDS),
        "count": rng.poisson(1, n) - 1.0,
    })


def train(name: str, params: Params) -> lightgbm.Booster:
    x = table(3000)
    risk = np.log(x.amount) - 5 + x.gap.fillna(2) * (x["count"] != 0) + 2 * (x.kind.cat.codes % 3 == 0)
    defaults: Params = {"num_iterations": 4, "num_leaves": 8, "min_data_per_group": 5, "verbose": -1}
    model = lightgbm.train(defaults | params, lightgbm.Dataset(x, risk + rng.normal(0, 1, len(x)) > 1))
    model.save_model(f"{name}.txt")
    return model


for name, params in REFUSED.items():
    train(name, params)

with open("results.jsonl", "w") as results:
    for name, params in SCORED.items():
        model = train(name, params)
        x = table(40)
        rows = x.assign(kind=x.kind.cat.codes).to_numpy(float)
        # Values that training never saw, and values exactly on a threshold.
        rows[:6, 2] = [np.nan, -1, -0.5, 3.9, 64, 1e6]
        rows[6:9, 0] = rows[8:11, 3] = np.nan
        splits = model.trees_to_dataframe().query("split_feature == 'amount'").threshold[:5]
        rows[11:11 + len(splits), 0] = splits
        for row, score, parts in zip(rows, model.predict(rows), model.predict(rows, pred_contrib=True)):
            values = [None if np.isnan(v) else v for v in row]
            print(json.dumps({"model": name, "values": values, "score": score, "contributions": list(parts[:-1].round(11))}), file=results)

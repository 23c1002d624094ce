import lightgbm
import pandas

rows: pandas.DataFrame = pandas.read_csv("train.csv")
rows = rows[rows.time >= "2025-04-01"]  # before that, the histories are still filling
later: pandas.Series = rows.time >= "2025-10-01"  # held out, to judge the model
features: pandas.DataFrame = rows.drop(columns=["id", "time", "label"])

model: lightgbm.Booster = lightgbm.train(
    {"objective": "binary", "learning_rate": 0.05, "min_data_in_leaf": 40, "lambda_l2": 10},
    lightgbm.Dataset(features[~later], rows.label[~later]),
    num_boost_round=200,
)
model.save_model("rules/risk.txt")

"""From two DataFrames to odds ratios and scores, with all four nodes on this machine."""

import eva_s2plor as eva

# A clinic has the diagnoses and the cells' texture. A laboratory has their size and outline.
clinic, laboratory = eva.demo_data("train")

result = eva.fit(
    alice=clinic[["id", "malignant", "mean_texture", "texture_error"]],
    bob=laboratory[["id", "mean_radius", "perimeter_error"]],
    label="malignant",
    id="id",
)
print(result.summary())
print(result.odds_ratios())

new_clinic, new_laboratory = eva.demo_data("test")
scores = result.predict(alice=new_clinic, bob=new_laboratory)
print(scores.head())
print(f"AUC on new rows: {result.evaluate(new_clinic, new_laboratory).metrics['auc']:.3f}")

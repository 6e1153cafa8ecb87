//! The report's table by decile.

use eva_data::Decile;

pub fn table(deciles: &[Decile]) -> String {
    let row = |each: &Decile| {
        let Decile { decile, rows, positives, predicted, observed, lift, .. } = each;
        let (least, most, captured) =
            (each.min_probability, each.max_probability, 100.0 * each.captured);
        let range = if least.is_nan() { "–".into() } else { format!("{least:.4} to {most:.4}") };
        format!(
            "<tr><td>{decile}</td><td>{rows}</td><td>{positives}</td><td>{range}</td>\
             <td>{predicted:.4}</td><td>{observed:.4}</td><td>{lift:.2}</td><td>{captured:.1}%</td></tr>\n"
        )
    };
    format!(
        "<h3>By decile</h3><p>From the highest probabilities down. Rows with one probability stay \
         together. Lift is the observed share over that of all rows, and captured is the share of all \
         positives down to here.</p>\n<div class=\"deciles\"><table class=\"numbers\"><thead><tr>\
         <td>Decile</td><td>Rows</td><td>Positives</td><td>Probabilities</td><td>Predicted</td>\
         <td>Observed</td><td>Lift</td><td>Captured</td></tr></thead>\n{}</table></div>",
        String::from_iter(deciles.iter().map(row))
    )
}

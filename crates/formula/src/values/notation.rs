//! Numbers as R writes them in the names of categories.

/// As `as.character`: 15 significant digits, and an exponent only where that is shorter.
pub fn as_category(number: f64) -> String {
    written(number, 15, |plain, scientific, _| plain.len() <= scientific.len())
}

/// The breaks of a `cut`: 3 significant digits, or as many more as tell them apart.
pub fn as_breaks(breaks: &[f64]) -> Vec<String> {
    let with = |digits: usize| {
        let is_plain = |_: &str, _: &str, exponent| (-4..digits as i32).contains(&exponent);
        Vec::from_iter(breaks.iter().map(|&number| written(number, digits, is_plain)))
    };
    let are_distinct = |names: &Vec<String>| names.windows(2).all(|pair| pair[0] != pair[1]);
    (3..17).map(with).find(are_distinct).unwrap_or_else(|| with(17))
}

fn written(number: f64, digits: usize, is_plain: impl Fn(&str, &str, i32) -> bool) -> String {
    // Adding zero takes the sign off -0.
    let rounded = format!("{:.*e}", digits - 1, number + 0.0);
    let Some((mantissa, exponent)) = rounded.split_once('e') else {
        return if number < 0.0 { "-Inf" } else { "Inf" }.into();
    };
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let scientific = format!("{mantissa}e{exponent:+03}");
    let plain = rounded.parse().unwrap_or(number).to_string();
    if is_plain(&plain, &scientific, exponent) { plain } else { scientific }
}

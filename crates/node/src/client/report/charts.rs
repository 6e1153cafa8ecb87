//! The report's curves and bars.

const LEFT: f64 = 48.0;
const TOP: f64 = 10.0;
const SIDE: f64 = 220.0;

/// A line through `points`, and the diagonal that they are compared with.
/// Each of the `shares` marks its point with a dot of that weight. Both axes run from 0 to `end`.
pub fn curve(
    title: &str,
    [x_name, y_name]: [&str; 2],
    points: &[[f64; 2]],
    shares: &[f64],
    end: f64,
) -> String {
    let place = |[x, y]: [f64; 2]| (LEFT + SIDE * x, TOP + SIDE * (1.0 - y));
    let (right, bottom) = place([1.0, 0.0]);
    let (middle_x, middle_y) = place([0.5, 0.5]);
    let grid = [0.0, 0.25, 0.5, 0.75, 1.0].map(|tick| {
        let ((x, y), tick) = (place([tick, tick]), (1000.0 * tick * end).round() / 1000.0);
        format!(
            "<path class=\"grid\" d=\"M{x} {TOP}V{bottom}M{LEFT} {y}H{right}\"/>\
             <text x=\"{x}\" y=\"{bottom}\" dy=\"15\">{tick}</text><text x=\"{LEFT}\" y=\"{y}\" dx=\"-16\" dy=\"4\">{tick}</text>"
        )
    });
    let places = || points.iter().map(|own| place(own.map(|value| value / end)));
    let line = String::from_iter(places().map(|(x, y)| format!("{x:.1},{y:.1} ")));
    let marks = places().zip(shares).map(|((x, y), share)| {
        format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{:.1}\"/>", 1.5 + 8.0 * share.sqrt())
    });
    format!(
        "<figure><figcaption>{title}</figcaption><svg viewBox=\"0 0 280 270\" role=\"img\" aria-label=\"{title}\">{}\
         <path class=\"diagonal\" d=\"M{LEFT} {bottom}L{right} {TOP}\"/><polyline points=\"{line}\"/>{}\
         <text x=\"{middle_x}\" y=\"264\">{x_name}</text>\
         <text transform=\"translate(11 {middle_y}) rotate(-90)\">{y_name}</text></svg></figure>\n",
        grid.concat(),
        String::from_iter(marks)
    )
}

/// A table cell with a bar from the left, for a share from 0 to 1.
pub fn bar(share: f64) -> String {
    cell("up", 0.0, share.clamp(0.0, 1.0))
}

/// A table cell with a bar from the middle, for a share from −1 to 1.
pub fn signed_bar(share: f64) -> String {
    cell(if share < 0.0 { "down" } else { "up" }, 0.5 + share.min(0.0) / 2.0, share.abs() / 2.0)
}

fn cell(class: &str, start: f64, length: f64) -> String {
    let (start, length) = (100.0 * start, 100.0 * length);
    format!(
        "<td class=\"bar\"><div class=\"{class}\" style=\"margin-left:{start:.1}%;width:{length:.1}%\"></div></td>"
    )
}

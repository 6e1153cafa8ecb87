//! The forest plot of a fit's odds ratios, and its table.

use super::html::{columns_of, escape, prose};
use crate::client::fitted::table::{Estimates, FitSummary, Term};
use crate::client::fitted::text::p_value;

/// The axes to choose from, by their ticks above 1. Each is mirrored below 1.
const AXES: [[f64; 2]; 7] =
    [[1.05, 1.1], [1.1, 1.25], [1.5, 2.0], [2.0, 5.0], [3.0, 10.0], [5.0, 30.0], [10.0, 100.0]];

/// A logarithmic axis with 1 in the middle.
struct Axis([f64; 2]);

impl Axis {
    /// The narrowest that holds every interval. Wilder ones are cut, or they would squash the rest.
    fn holding<'t>(terms: impl Iterator<Item = &'t Term>) -> Axis {
        let reach = terms.map(Term::reach).fold(0.0, f64::max);
        Axis(AXES.into_iter().find(|[_, end]| reach <= end.ln()).unwrap_or(AXES[AXES.len() - 1]))
    }

    fn holds(&self, log: f64) -> bool {
        log.abs() <= self.0[1].ln()
    }

    /// In percent of the plot's width, which keeps a margin for the outer labels.
    fn place(&self, log: f64) -> f64 {
        50.0 + 45.0 * (log / self.0[1].ln()).clamp(-1.0, 1.0)
    }

    fn ticks(&self) -> [f64; 5] {
        let [inner, outer] = self.0;
        [1.0 / outer, 1.0 / inner, 1.0, inner, outer]
    }

    fn labels(&self) -> String {
        let labels = self.ticks().map(|tick| {
            let (x, rounded) = (self.place(tick.ln()), (tick * 100.0).round() / 100.0);
            format!("<text x=\"{x:.1}%\" y=\"16\">{rounded}</text>")
        });
        format!("<svg aria-hidden=\"true\">{}</svg>", labels.concat())
    }

    /// One row of the plot, with `marks` over the grid.
    fn row(&self, name: &str, marks: &str, caption: &str) -> String {
        let grid = self.ticks().map(|tick| {
            let (x, class) =
                (self.place(tick.ln()), if tick == 1.0 { "no-effect" } else { "grid" });
            format!("<line class=\"{class}\" x1=\"{x:.1}%\" x2=\"{x:.1}%\" y2=\"100%\"/>")
        });
        format!(
            "<tr><th>{}</th><td class=\"plot\"><svg aria-hidden=\"true\">{}{marks}</svg></td><td>{caption}</td></tr>\n",
            escape(name),
            grid.concat()
        )
    }

    fn dot(&self, class: &str, log: f64) -> String {
        format!("<circle class=\"{class}\" cx=\"{:.2}%\" cy=\"50%\" r=\"4\"/>", self.place(log))
    }

    fn term(&self, term: &Term) -> String {
        let (Some(value), Some(ratio)) = (term.value, term.ratio()) else {
            return self.row(&term.title(), "", &format!("<i>{}</i>", term.lack()));
        };
        let [value, low, high] =
            [None, term.ci_low, term.ci_high].map(|end| end.unwrap_or(value) * term.per);
        let [left, right] = [low, high].map(|end| self.place(end));
        let mut marks = format!(
            "<line class=\"interval\" x1=\"{left:.2}%\" x2=\"{right:.2}%\" y1=\"50%\" y2=\"50%\"/>"
        );
        for end in [low, high].into_iter().filter(|&end| !self.holds(end)) {
            let (x, tip) = (self.place(end), 8.0 * end.signum());
            marks +=
                &format!("<svg x=\"{x:.1}%\" y=\"50%\"><path d=\"M0 -4L{tip} 0L0 4z\"/></svg>");
        }
        if self.holds(value) {
            marks += &self.dot("estimate", value);
        }
        let interval = term.interval().map(|ends| format!(" <span>({ends})</span>"));
        self.row(&term.title(), &marks, &(ratio + &interval.unwrap_or_default()))
    }
}

/// The plot, and then the table.
pub fn sections(fit: &FitSummary, estimates: &Estimates) -> String {
    let lines = if fit.has_inference() { " Lines are 95% intervals." } else { "" };
    format!(
        "<h2>Odds ratios</h2><p>The factor on the odds when a column rises by one of its own units, or as many as \
         are given, or for a category against its reference, with the other terms held fixed.{lines} \
         An arrow runs off the scale.</p>\n{}{}",
        plot(fit, estimates),
        table(fit, estimates)
    )
}

pub fn plot(fit: &FitSummary, estimates: &Estimates) -> String {
    let (terms, tests) = (&estimates.terms[1..], &estimates.joint_tests);
    let axis = Axis::holding(terms.iter().filter(|term| term.spline_test(tests).is_none()));
    let mut rows = String::new();
    for own in by_owner(fit, terms) {
        rows += &owner_row(fit, own[0].party, 3);
        for column in own.chunk_by(|a, b| a.column == b.column) {
            if let Some(test) = column[0].spline_test(tests) {
                rows += &axis.row(
                    &test.term,
                    "",
                    &format!("<i>spline, joint p {}</i>", escape(&p_value(test.p_value))),
                );
                continue;
            }
            if let Some(reference) = estimates.reference_of(&column[0]) {
                let name = format!("{}={}", reference.column, reference.value);
                rows += &axis.row(&name, &axis.dot("reference", 0.0), "<i>reference</i>");
            }
            rows.extend(column.iter().map(|term| axis.term(term)));
        }
    }
    let title = if fit.has_inference() { "Odds ratio (95% interval)" } else { "Odds ratio" };
    let labels = format!("<td class=\"plot\">{}</td>", axis.labels());
    format!(
        "<div class=\"wide\"><table class=\"forest\"><thead><tr><th>Term</th>{labels}<td>{title}</td></tr></thead>\n{rows}\
         <tfoot><tr><td></td>{labels}<td></td></tr></tfoot></table></div>\n"
    )
}

/// A formula's terms stay in its order, where the owners take turns.
fn by_owner<'t>(fit: &FitSummary, terms: &'t [Term]) -> impl Iterator<Item = &'t [Term]> {
    terms.chunk_by(|a, b| fit.formula.is_some() || a.party == b.party)
}

fn table(fit: &FitSummary, estimates: &Estimates) -> String {
    let headings =
        String::from_iter(fit.headings().iter().map(|title| format!("<td>{title}</td>")));
    let row = |term: &Term| {
        let cells = fit.cells(term).into_iter().map(|cell| format!("<td>{}</td>", escape(&cell)));
        format!("<tr><th>{}</th>{}</tr>\n", escape(&term.name), String::from_iter(cells))
    };
    let mut rows = row(&estimates.terms[0]);
    for own in by_owner(fit, &estimates.terms[1..]) {
        rows += &owner_row(fit, own[0].party, 1 + fit.headings().len());
        rows.extend(own.iter().map(row));
    }
    let notes = estimates
        .footnotes()
        .into_iter()
        .map(|note| format!("<p class=\"note\">{}</p>", prose(&note)));
    format!(
        "<h2>Estimates</h2><p>In log odds, and in each column’s own units.</p>\n<div class=\"wide\">\
         <table class=\"terms\"><thead><tr><th>term</th>{headings}</tr></thead>\n{rows}</table></div>{}",
        String::from_iter(notes)
    )
}

fn owner_row(fit: &FitSummary, party: &str, columns: usize) -> String {
    if fit.formula.is_some() {
        return String::new();
    }
    let title = columns_of(party);
    format!("<tr class=\"owner\"><th colspan=\"{columns}\">{title}</th></tr>\n")
}

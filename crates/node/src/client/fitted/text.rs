//! The table as text: rounded for a terminal or a page, and in full as CSV.

use std::io::{self, Write};

use super::table::{Estimates, FitSummary, JointTest, Term};

const NOTHING: &str = "-";

impl FitSummary {
    /// The titles of the columns of [`cells`](Self::cells).
    pub fn headings(&self) -> &'static [&'static str] {
        if self.has_inference() {
            &["estimate", "std. error", "z", "p", "odds ratio", "95% interval", "VIF"]
        } else {
            &["estimate", "odds ratio"]
        }
    }

    /// A term's numbers, rounded.
    pub fn cells(&self, term: &Term) -> Vec<String> {
        let shown =
            |number: Option<f64>, show: fn(f64) -> String| number.map_or(NOTHING.into(), show);
        let estimate = term.value.map_or(term.lack().into(), |value| significant(value, 4));
        // The intercept's is the odds of a row of zeros, and no ratio.
        let is_ratio = term.column.is_some();
        let ratio = term.ratio().filter(|_| is_ratio).unwrap_or(NOTHING.into());
        if !self.has_inference() {
            return vec![estimate, ratio];
        }
        vec![
            estimate,
            shown(term.std_error, |error| significant(error, 4)),
            shown(term.z, |z| format!("{z:.2}")),
            shown(term.p_value, p_value),
            ratio,
            term.interval().filter(|_| is_ratio).unwrap_or(NOTHING.into()),
            shown(term.vif, |vif| significant(vif.max(1.0), 3)),
        ]
    }

    /// Which rows were chosen, how they were weighed and the weights penalised, if they were.
    pub fn settings(&self) -> Option<String> {
        let settings = [
            self.condition.as_ref().map(|condition| format!("only the rows where {condition}")),
            self.weighted.then(|| "row weights".to_owned()),
            self.class_weight.map(|_| "balanced classes".to_owned()),
            (self.l2 > 0.0).then(|| format!("an L2 penalty of {}", self.l2)),
        ];
        let settings = Vec::from_iter(settings.into_iter().flatten()).join(" and ");
        let caveat = if self.has_inference() { "" } else { ", so there are no standard errors" };
        (!settings.is_empty()).then(|| format!("With {settings}{caveat}."))
    }
}

impl Term {
    /// Its name, and the units that its odds ratio is for.
    pub fn title(&self) -> String {
        if self.per == 1.0 {
            self.name.clone()
        } else {
            format!("{} (per {})", self.name, self.per)
        }
    }

    /// The test that stands for all its columns, if it is part of a spline.
    pub(crate) fn spline_test<'t>(&self, tests: &'t [JointTest]) -> Option<&'t JointTest> {
        tests.iter().find(|own| own.term.contains("ns(") && self.column.as_ref() == Some(&own.term))
    }

    /// Why it has no estimate.
    pub(crate) fn lack(&self) -> &'static str {
        if self.is_constant { "constant" } else { self.status.name() }
    }

    /// The odds ratio.
    pub(crate) fn ratio(&self) -> Option<String> {
        Some(odds_ratio(self.value? * self.per, self.reach()))
    }

    /// Its 95% interval.
    pub(crate) fn interval(&self) -> Option<String> {
        let [low, high] =
            [self.ci_low?, self.ci_high?].map(|end| odds_ratio(end * self.per, self.reach()));
        Some(format!("{low} to {high}"))
    }

    /// How far the odds ratio and its interval get from 1, as a logarithm.
    pub(crate) fn reach(&self) -> f64 {
        [self.value, self.ci_low, self.ci_high]
            .into_iter()
            .flatten()
            .map(|log| log.abs() * self.per)
            .fold(0.0, f64::max)
    }
}

impl Estimates {
    /// The sentences that go under the table. They hold the owners' names for things.
    pub fn footnotes(&self) -> Vec<String> {
        let references = self.references.iter().map(|r| format!("{}={}", r.column, r.value));
        let references = Vec::from_iter(references).join(", ");
        let events = self.events.map(|events| {
            let [events, all] = [events, self.observations].map(|n| (n * 100.0).round() / 100.0);
            format!("{events} events in {all} observations. ")
        });
        let scaled = self.terms.iter().filter(|term| term.per != 1.0);
        let units = Vec::from_iter(scaled.map(|term| format!("per {} of {}", term.per, term.name)))
            .join(", ");
        let lines = [
            self.event.as_ref().map(|event| format!("The event is {}={event}.", self.label)),
            (!references.is_empty()).then(|| format!("Reference categories: {references}.")),
            (!units.is_empty())
                .then(|| format!("Odds ratios are {units}. Estimates are for one unit.")),
            Some(format!(
                "{}Log-likelihood {}{}{}{}.",
                events.unwrap_or_default(),
                if self.log_likelihood.is_nan() {
                    "withheld".into()
                } else {
                    format!("{:.2}", self.log_likelihood)
                },
                self.null_log_likelihood
                    .map(|null| format!(" (null {null:.2})"))
                    .unwrap_or_default(),
                self.aic.map(|aic| format!(", AIC {aic:.2}")).unwrap_or_default(),
                self.pseudo_r_squared
                    .map(|r| format!(", McFadden's pseudo-R² {r:.4}"))
                    .unwrap_or_default(),
            )),
            self.likelihood_ratio.as_ref().map(|test| {
                let (statistic, df, p) = (test.statistic, test.df, p_value(test.p_value));
                format!("Likelihood-ratio test: χ² {statistic:.2} on {df} df, p {p}.")
            }),
        ];
        let caveats = self.caveats.iter().map(|caveat| format!("{caveat}."));
        let tests = self.joint_tests.iter().map(|JointTest { term, statistic, df, p_value: p }| {
            format!("Wald test of {term}: χ² {statistic:.2} on {df} df, p {}.", p_value(*p))
        });
        caveats.chain(lines.into_iter().flatten()).chain(tests).collect()
    }

    /// Writes the table at full precision, with an empty cell for what has no estimate.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        let has_units = self.terms.iter().any(|term| term.per != 1.0);
        writeln!(
            out,
            "party,name,status,value,std_error,z,p_value,ci_low,ci_high,\
             odds_ratio,odds_ratio_low,odds_ratio_high,vif,reference{}",
            if has_units { ",per" } else { "" }
        )?;
        for term in &self.terms {
            write!(
                out,
                "{},{},{}",
                term.party,
                eva_data::text_cell(&term.name),
                term.status.name()
            )?;
            let estimate =
                [term.value, term.std_error, term.z, term.p_value, term.ci_low, term.ci_high];
            let odds = [term.odds_ratio, term.odds_ratio_low, term.odds_ratio_high];
            for number in estimate.into_iter().chain(odds).chain([term.vif]) {
                write!(out, ",{}", number.map(|number| format!("{number:?}")).unwrap_or_default())?;
            }
            let reference = self.reference_of(term).map_or("", |reference| &reference.value);
            let per = if has_units { format!(",{}", term.per) } else { String::new() };
            writeln!(out, ",{}{per}", eva_data::text_cell(reference))?;
        }
        Ok(())
    }
}

/// With at least `digits` significant digits, and an exponent only where that is shorter.
pub fn significant(number: f64, digits: usize) -> String {
    let size = if number == 0.0 { 0.0 } else { number.abs().log10().floor() };
    if (-4.0..6.0).contains(&size) {
        let decimals = (digits as f64 - 1.0 - size).max(0.0) as usize;
        format!("{number:.decimals$}")
    } else {
        format!("{number:.*e}", digits - 1)
    }
}

/// From its logarithm. A column in small units has a small `reach`, and needs more decimals.
fn odds_ratio(log: f64, reach: f64) -> String {
    match log.exp() {
        0.0 | f64::INFINITY => format!("1e{:.0}", log / std::f64::consts::LN_10),
        ratio if reach < 0.1 => {
            let decimals = (1.0 - reach.log10().floor()).clamp(3.0, 6.0) as usize;
            format!("{ratio:.decimals$}")
        }
        ratio => significant(ratio, 3),
    }
}

pub(crate) fn p_value(p: f64) -> String {
    match p {
        ..1e-300 => "<1e-300".into(),
        ..1e-3 => format!("{p:.1e}"),
        _ => format!("{p:.3}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_what_a_reader_needs() {
        let estimates = [0.0, -16.7034, 0.000_512_34, 123_456.7, 2.5e-9].map(|x| significant(x, 4));
        assert_eq!(estimates, ["0.000", "-16.70", "0.0005123", "123457", "2.500e-9"]);
        let ratios = [5.24f64.ln(), 0.000_51, -0.05, 40.0, 2000.0, -2000.0]
            .map(|log| odds_ratio(log, log.abs()));
        assert_eq!(ratios, ["5.24", "1.00051", "0.951", "2.35e17", "1e869", "1e-869"]);
        assert_eq!([0.0, 3.2e-9, 0.0432].map(p_value), ["<1e-300", "3.2e-9", "0.043"]);
    }
}

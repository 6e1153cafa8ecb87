//! What a study releases, as the client reads it.

use super::cohort::Flow;
use super::describe::{Count, MOMENTS_LENGTH, Moments};
use crate::error::{Result, WRONG_SHARE};
use crate::job::fit::Fit;
use crate::job::study::{Analysis, Study};
use crate::private::arithmetic::field::Fp;
use crate::private::assess::performance::Performance;
use crate::private::fit::fitted::{FitFacts, Fitted};
use crate::private::fit::step::LOSS_SCALE;
use crate::private::join::report::{Breach, Joined};

/// The result of a [`Study`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// The limits that the cohort breaks. If there are any, all else is empty.
    pub breaches: Vec<Breach>,
    /// How the cohort came about.
    pub flow: Flow,
    /// One for each analysis.
    pub analyses: Vec<Finding>,
}

/// The result of an [`Analysis`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// A variable by class.
    Described {
        /// Each category, or the rows that have a number, and last the gaps.
        counts: Vec<Count>,
        /// For numbers: of the label 0, of the label 1 and of both, unless they are withheld. Where
        /// the counts are, these have only two decimals.
        moments: Option<[Moments; 3]>,
    },
    /// A fit that converged.
    Fitted {
        /// Of a crude one, only the terms after the intercept mean anything.
        fitted: Box<Fitted>,
        /// Its rows. For a crude one it is the table's size, which its variances are in units of.
        rows: usize,
        /// On the rows that it was fitted to.
        apparent: Option<Box<Performance>>,
        /// On each row by the fit that left out its fold, if all of those fits exist.
        validated: Option<Box<Performance>>,
    },
    /// Its rows break these limits.
    Refused(Vec<Breach>),
    /// As [`Error::Separated`](crate::Error::Separated).
    Separated,
    /// As [`Error::NotConverged`](crate::Error::NotConverged).
    NotConverged,
}

/// How a fit ended. Both owners know, and put it into the release, where the tag holds them to it.
#[derive(Clone, Copy)]
pub enum Ended {
    Converged,
    Refused,
    Separated,
    NotConverged,
}

/// How it ended and its passes, its report, its results and its performances. A crude one has only its
/// breaches, and its terms' statuses, estimates and variances.
pub fn model_column_lengths(analysis: &Analysis, fit: &Fit) -> Vec<usize> {
    let (report, results) = (Joined::column_lengths(analysis.join()), Fitted::column_lengths(fit));
    match analysis {
        Analysis::Crude { .. } => [&[2], &report[..1], &results[1..4]].concat(),
        _ => [&[2], &report[..], &results, &Performance::COLUMN_LENGTHS.repeat(2)].concat(),
    }
}

fn column_lengths(analysis: &Analysis) -> Vec<usize> {
    match (analysis, analysis.fit()) {
        (_, Some(fit)) => model_column_lengths(analysis, fit),
        (Analysis::Numbers(_), _) => vec![4, MOMENTS_LENGTH],
        _ => vec![2 * analysis.join().width()],
    }
}

impl Findings {
    /// `joined` gives the first columns of the release, which have the lengths that it is given.
    pub(crate) fn read(
        study: &Study,
        joined: impl Fn(&[usize]) -> Result<Vec<Vec<Fp>>>,
        exponents: [&[Vec<i16>]; 2],
    ) -> Result<Findings> {
        let first = [Breach::all(&study.cohort).len(), Flow::column_length(&study.cohort)];
        let breaches = Breach::read(&study.cohort, &joined(&first[..1])?[0]);
        if !breaches.is_empty() {
            return Ok(Findings { breaches, ..Findings::default() });
        }
        let lengths = Vec::from_iter(study.analyses.iter().map(column_lengths));
        let columns = joined(&[&first[..], &lengths.concat()].concat())?;
        let (mut analyses, mut end) = (Vec::new(), first.len());
        for (place, (analysis, lengths)) in study.analyses.iter().zip(&lengths).enumerate() {
            let [Some(alices), Some(bobs)] = exponents.map(|own| own.get(place)) else {
                return Err(WRONG_SHARE);
            };
            end += lengths.len();
            analyses.push(Finding::read(
                analysis,
                &columns[end - lengths.len()..end],
                [alices, bobs],
            )?);
        }
        Ok(Findings { breaches, flow: Flow::read(&study.cohort, &columns[1]), analyses })
    }
}

impl Finding {
    fn read(
        analysis: &Analysis,
        columns: &[Vec<Fp>],
        exponents: [&Vec<i16>; 2],
    ) -> Result<Finding> {
        let Some(fit) = analysis.fit() else {
            let moments = columns.get(1).and_then(|own| Moments::read(own));
            return Ok(Finding::Described { counts: Count::read(&columns[0]), moments });
        };
        let (join, [ended, passes]) = (analysis.join(), [0, 1].map(|i| columns[0][i].value()));
        match ended {
            _ if ended == Ended::Converged as u128 => {}
            _ if ended == Ended::Refused as u128 => {
                return Ok(Finding::Refused(Breach::read(join, &columns[1])));
            }
            _ if ended == Ended::Separated as u128 => return Ok(Finding::Separated),
            _ => return Ok(Finding::NotConverged),
        }
        let facts = exponents.map(|own| FitFacts { passes: passes as u32, exponents: own.clone() });
        let read = |results: &[Vec<Fp>]| {
            Fitted::read((fit, Some(join)), results, facts.each_ref()).map(Box::new)
        };
        if let Analysis::Crude { .. } = analysis {
            let summary = vec![Fp::ZERO, Fp::ZERO, Fp::one_at(LOSS_SCALE), Fp::ONE];
            let fitted = read(&[&[summary], &columns[2..]].concat())?;
            return Ok(Finding::Fitted {
                fitted,
                rows: join.size,
                apparent: None,
                validated: None,
            });
        }
        let (results, rest) = columns[3..].split_at(Fitted::column_lengths(fit).len());
        let (apparent, validated) = rest.split_at(Performance::COLUMN_LENGTHS.len());
        Ok(Finding::Fitted {
            fitted: read(results)?,
            rows: Joined::read(join, &columns[1..], None).rows,
            apparent: Performance::read(apparent).map(Box::new),
            validated: Performance::read(validated).map(Box::new),
        })
    }
}

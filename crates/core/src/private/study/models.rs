//! The fits of a study, all side by side with those of their folds, and then their performance.

use super::findings::{Ended, model_column_lengths};
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::job::fit::Fit;
use crate::job::join;
use crate::job::study::Analysis;
use crate::private::arithmetic::field::Fp;
use crate::private::assess::scored::Scored;
use crate::private::fit::joined::Remainder;
use crate::private::fit::newton::{Ending, converge_in_lane};
use crate::private::fit::plan::Plan;
use crate::private::fit::table::JoinedTable;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::Column;
use crate::private::sharing::seal::Seal;
use crate::private::sharing::session::{Session, WRAP_ALLOWANCE};
use crate::private::sharing::values::{Opened, Shared};
use crate::scale::Scale;

/// A crude or a whole model, with its table.
pub struct Model<'s> {
    pub analysis: &'s Analysis,
    pub fit: &'s Fit,
    pub plan: &'s Plan,
    pub table: JoinedTable,
    pub rest: Remainder,
}

/// A model's columns of the release, and this owner's share of it if it is stored.
pub struct Outcome {
    pub columns: Vec<Shared>,
    pub stored: Option<Stored>,
    pub has_estimates: bool,
}

pub struct Stored {
    pub coefficients: Column,
    pub seal: Seal,
    pub passes: u32,
}

/// Of all a model's rows, or of those outside one fold.
struct Fitted {
    ended: Ended,
    /// With the passes that they took.
    coefficients: Option<(Fixed, u32)>,
    results: Vec<Shared>,
    stored: Option<Stored>,
}

impl Model<'_> {
    fn size(&self) -> usize {
        self.plan.bounds.rows * (self.plan.width() + 24)
    }

    fn is_crude(&self) -> bool {
        matches!(self.analysis, Analysis::Crude { .. })
    }

    async fn fit(&self, session: &mut Session<'_, '_>, fold: Option<&Fixed>) -> Result<Fitted> {
        let mut table = match fold {
            Some(fold) => self.table.without(session, fold).await?,
            None => self.table.clone(),
        };
        if let Some(shown) = table.shown.as_mut().filter(|_| self.is_crude()) {
            shown.terms = Fixed::repeated(session.role, 0.0, 1, Scale::WHOLE)
                .above(&shown.terms.rows_from(1));
        }
        let layout = self.plan.layout(self.fit.partition());
        let mut table = table.take_in(session, &layout).await?;
        let unfitted =
            |ended| Ok(Fitted { ended, coefficients: None, results: Vec::new(), stored: None });
        let converged = match converge_in_lane(session, self.plan, &mut table).await? {
            Ending::Converged(converged) => converged,
            Ending::Refused => return unfitted(Ended::Refused),
            Ending::Separated => return unfitted(Ended::Separated),
            Ending::NotConverged => return unfitted(Ended::NotConverged),
        };
        let (passes, mut results, mut stored) = (converged.passes, Vec::new(), None);
        if fold.is_none() {
            session.wrap_allowance = WRAP_ALLOWANCE;
            results = converged.results(session, (self.fit, self.plan), &table).await?;
            if let Analysis::Model { is_stored: true, .. } = self.analysis {
                let (coefficients, seal) = converged.for_storage(session, self.plan, None).await?;
                stored = Some(Stored { coefficients, seal, passes });
            }
        }
        let coefficients = Some((converged.coefficients().clone(), passes));
        Ok(Fitted { ended: Ended::Converged, coefficients, results, stored })
    }

    /// Each row by the one fit, or by the fit that left out its fold.
    async fn score(&self, session: &mut Session<'_, '_>, fits: &[&(Fixed, u32)]) -> Result<Scored> {
        let coefficients =
            Fixed::stacked(fits.iter().map(|own| own.0.transposed()).collect()).transposed();
        let scale = self.plan.precision.data + coefficients.scale;
        let mut logits =
            Exact::column(session.open_rows_by(&self.table.matrix, &coefficients).await?, scale);
        if fits.len() > 1 {
            let folds = Fixed::stacked(self.rest.folds.iter().map(Fixed::transposed).collect())
                .transposed();
            let by_fold = Fixed { columns: fits.len(), ..session.keep(logits).await? };
            let own = session.row_products(&by_fold, &folds).await?;
            [logits] = session.open_all([own]).await?;
        }
        let passes = fits.iter().map(|own| own.1).max().unwrap_or(0);
        let bits = bound_exponent(self.plan.bounds.row_norm * self.plan.stored_bound(passes));
        Ok(Scored {
            logits: session.capped(&logits, bits).await?,
            labels: Fixed::column(self.table.labels.clone(), Scale::WHOLE),
            presence: self.table.presence.clone().expect("a join has presence bits"),
        })
    }

    /// The bit that its performance is shown by, if it has only categories. Its measures would then
    /// give the counts of a term that is withheld.
    fn shows_performance(&self) -> Option<&Fixed> {
        let terms = &self.analysis.join().columns()[..self.plan.width() - 1];
        let has_numbers = terms.iter().any(|own| own.column == join::Column::NUMBER);
        self.table.shown.as_ref().filter(|_| !has_numbers).map(|own| &own.loss)
    }

    /// All columns have their places whatever became of the fit, and those that it lacks hold zeros.
    fn outcome(
        self,
        session: &Session<'_, '_>,
        fitted: Fitted,
        performance: Vec<Shared>,
    ) -> Outcome {
        let passes = fitted.coefficients.filter(|_| !self.is_crude()).map_or(0, |own| own.1);
        let ended = Opened::constant(
            session.role,
            [fitted.ended as u32, passes].map(|own| Fp::from(u128::from(own))).into(),
        );
        let (is_crude, mut columns) = (self.is_crude(), vec![session.share(Axis::Rows, &ended)]);
        if is_crude {
            columns.extend(
                self.rest
                    .report
                    .into_iter()
                    .take(1)
                    .chain(fitted.results.into_iter().skip(1).take(3)),
            );
        } else {
            columns.extend(self.rest.report.into_iter().chain(fitted.results).chain(performance));
        }
        let lacking = model_column_lengths(self.analysis, self.fit).split_off(columns.len());
        columns.extend(lacking.into_iter().map(|length| Shared::zeros(Axis::Rows, length)));
        Outcome {
            columns,
            stored: fitted.stored,
            has_estimates: matches!(fitted.ended, Ended::Converged),
        }
    }
}

/// One flight: the `columns` times the `bit`, if there is one.
async fn if_shown(
    session: &mut Session<'_, '_>,
    (columns, bit): (Vec<Shared>, Option<&Fixed>),
) -> Result<Vec<Shared>> {
    let Some(bit) = bit else { return Ok(columns) };
    let mut shown = Vec::new();
    for own in session.open_vectors(&Vec::from_iter(&columns)).await? {
        let own = session.disguise(own).await?;
        shown.push(session.products(&own, &bit.each_repeated(own.len()).cells, 1).await?);
    }
    Ok(shown)
}

pub async fn fit_and_assess(
    session: &mut Session<'_, '_>,
    models: Vec<Model<'_>>,
    least: usize,
) -> Result<Vec<Outcome>> {
    let tasks = models.iter().flat_map(|model| {
        let folds = [None].into_iter().chain(model.rest.folds.iter().map(Some));
        folds.map(move |fold| ((model, fold), model.size()))
    });
    let work = async |lane: &mut Session<'_, '_>, (model, fold): (&Model<'_>, Option<&Fixed>)| {
        model.fit(lane, fold).await
    };
    let mut all = session.side_by_side(Vec::from_iter(tasks), work).await?.into_iter();
    let fits = Vec::from_iter(
        models.iter().map(|own| Vec::from_iter(all.by_ref().take(1 + own.rest.folds.len()))),
    );

    let (mut tasks, mut counts, mut bits) = (Vec::new(), Vec::new(), Vec::new());
    for (model, fits) in models.iter().zip(&fits) {
        let whole = fits[0].coefficients.as_ref().filter(|_| !model.is_crude());
        let folds =
            Option::<Vec<_>>::from_iter(fits[1..].iter().map(|own| own.coefficients.as_ref()));
        let folds = folds.filter(|all| whole.is_some() && !all.is_empty());
        let own = Vec::from_iter(whole.map(|own| vec![own]).into_iter().chain(folds));
        counts.push(own.len());
        bits.extend(own.iter().map(|_| model.shows_performance()));
        tasks.extend(own.into_iter().map(|fits| ((model, fits), model.size())));
    }
    let work = async |lane: &mut Session<'_, '_>,
                      (model, fits): (&Model<'_>, Vec<&(Fixed, u32)>)| {
        Ok((model.score(lane, &fits).await?, fits.len() > 1))
    };
    let scored = session.side_by_side(tasks, work).await?;
    let performances = session.assess(&scored, least).await?.into_iter().zip(bits);
    let mut performances =
        session.side_by_side(performances.map(|own| (own, 0)), if_shown).await?.into_iter();

    let outcome = |((model, mut fits), count): ((Model<'_>, Vec<Fitted>), usize)| {
        model.outcome(
            session,
            fits.swap_remove(0),
            performances.by_ref().take(count).flatten().collect(),
        )
    };
    Ok(models.into_iter().zip(fits).zip(counts).map(outcome).collect())
}

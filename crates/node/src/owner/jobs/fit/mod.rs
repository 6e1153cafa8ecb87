//! `fit` at an owner.

mod terms;
mod weights;

use eva_core::{Design, Fit, Input, Job, Share, Suite, Task};
use eva_data::Coding;
use eva_wire::FailureKind;

use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::fitting::{FitFacts, Fitting, Weighting};
use crate::common::request::{Split, Training};
use crate::owner::context::Session;
use crate::owner::state::ledger::Purpose;
use crate::owner::steps::admit::budget::Charge;
use crate::owner::steps::deliver::NewModel;
use crate::owner::steps::prepare::matrix::{facts_of, read_labels};
use crate::owner::steps::read::Use;

impl Session<'_> {
    pub async fn fit(&mut self, training: &Training, fitting: &Fitting) -> Result<()> {
        // Checked again when the model is stored, but no one should wait for a fit to hear it.
        drop(self.make_room(training).await?);
        let own = self.select_rows(Use::Training(training), training.id.as_deref()).await?;
        let label = self.settle_label(&own, training).await?;
        let Coding { preparation, columns, .. } =
            self.settle_coding(&own, training, fitting).await?;
        let partition = own.partition(self.both(preparation.feature_names().len()).await?)?;
        terms::admit_width(partition.weights() - 1)?;
        self.admit_partition(&partition)?;

        let labels = read_labels(&own, label.as_ref())?;
        let weights =
            self.settle_weights(&own, partition.rows(), fitting, labels.as_deref()).await?;
        let mut facts = facts_of(&own, training.split, training.scale);
        let charge = self.price(&own, Purpose::Model, &self.order.id().to_string())?;
        let (source, remembered) = (own.source, own.remembered());
        let features = self.features(own, &preparation, &partition)?;
        self.admit_design(&partition, &features, &preparation.feature_names()).await?;
        self.check_references(&columns, &fitting.references).await?;
        let mut outliers = Vec::new();
        // An additive share says nothing of the cell that it is part of.
        if training.split != Split::Additive {
            outliers = preparation.outlier_notes(features.view());
        }

        let (centres, spreads) = preparation.scalings();
        let mut design = Design::new(features, centres, spreads);
        if let Some(labels) = labels {
            design = design.with_labels(labels);
        }
        if let Some(weights) = weights.relative {
            design = design.with_weights(weights);
        }
        #[cfg(test)]
        let design = crate::deviation::weighed(self.party, design);
        let bounds = design.bounds(&partition, self.party).map_err(|why| source.fault(why))?;
        let mut fit = Fit::new(partition, self.both(bounds).await?).with_l2(training.l2);
        if fit.is_weighted() != (weights.weighting != Weighting::default()) {
            return Err(inconsistent("an owner's bounds do not fit what it said of its weights"));
        }
        if training.l2 > 0.0 || weights.weighting.balanced {
            fit = fit.without_variances();
        }
        let job = Job { suite: Suite::Private, task: Task::Fit(fit) };
        let share = self.compute_fit(&job, design, charge, &outliers).await?;
        outliers.iter().for_each(|note| self.note(note));

        facts.fit = Some(FitFacts {
            passes: share.passes().unwrap_or_default(),
            weighting: weights.weighting,
            columns: if training.reveal { columns } else { Vec::new() },
            total_weight: weights.total.filter(|_| training.reveal),
        });
        let model = NewModel { job, share, label, preparation, remembered };
        self.release_and_store(training, model, facts).await
    }

    /// A job that fails delivers no notes, so outliers, which may well be the cause, go into its
    /// message.
    async fn compute_fit(
        &mut self,
        job: &Job,
        design: Design,
        charge: Charge,
        outliers: &[String],
    ) -> Result<Share> {
        let mut failure = match job.check() {
            Err(why) => from_core(why),
            Ok(()) => {
                self.spend(charge).await?;
                match self.compute(job, Input::fitting(design)).await {
                    Err(failure) if failure.kind == FailureKind::NoFit => failure,
                    other => return other,
                }
            }
        };
        let own =
            Vec::from_iter(outliers.iter().take(3).map(|note| format!("{}: {note}", self.party)));
        let lines = self.lines_of_both((!own.is_empty()).then(|| own.join("\n"))).await?;
        failure.message = format!("{}\n{lines}", failure.message).trim_end().into();
        Err(failure)
    }
}

//! `fit` at an owner.

mod terms;
mod weights;

use eva_core::{Job, Suite};
use eva_data::Coding;

use super::matrix::{facts_of, read_labels};
use super::new_model::NewModel;
use super::safeguards::Purpose;
use super::session::Session;
use super::table::Use;
use crate::common::failure::{Result, from_core};
use crate::common::fitting::{FitFacts, Fitting};
use crate::common::pending::{Design, Fit, task_and_input};
use crate::common::request::{Split, Training};

impl Session<'_> {
    pub(super) async fn fit(&mut self, training: &Training, fitting: &Fitting) -> Result<()> {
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
        self.admit_design(&partition, &features, &preparation.feature_names(), labels.as_deref())
            .await?;
        let mut outliers = Vec::new();
        // An additive share says nothing of the cell that it is part of.
        if training.split != Split::Additive {
            outliers = preparation.outlier_notes(features.view());
        }
        outliers.iter().for_each(|note| self.note(note));

        let (centres, spreads) = preparation.scalings();
        let mut design = Design::new(features, centres, spreads);
        if let Some(labels) = labels {
            design = design.with_labels(labels);
        }
        if let Some(weights) = weights.relative {
            design = design.with_weights(weights);
        }
        let bounds = design.bounds(&partition, self.party).map_err(|why| source.fault(why))?;
        self.spend(charge).await?;
        let mut fit = Fit::new(partition, self.both(bounds).await?).with_l2(training.l2);
        if training.l2 > 0.0 || weights.weighting.balanced {
            fit = fit.without_variances();
        }
        let (task, input) = task_and_input(fit, design).map_err(from_core)?;
        let job = Job { suite: Suite::Private, task };
        let share = self.compute(&job, input, true).await?;

        facts.fit = Some(FitFacts {
            passes: 0,
            weighting: weights.weighting,
            columns: if training.reveal { columns } else { Vec::new() },
            total_weight: weights.total.filter(|_| training.reveal),
        });
        let model = NewModel { job, share, label, preparation, remembered };
        self.release_and_store(training, model, facts).await
    }
}

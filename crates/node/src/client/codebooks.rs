//! What the owners' codebooks say of a plan, before anyone is asked to approve it.

use eva_data::same_name;
use eva_formula::{Column, Frame, Offered, Owner};
use eva_wire::{Cause, Failure, Role};

use crate::common::failure::{Result, ensure};
use crate::common::fitting::Fitting;
use crate::common::formula::{from_formula, plan_of};
use crate::common::inquiry::{CodebookEntry, Offer, OfferedDataset};
use crate::common::plan::StudyPlan;

/// One owner's data set, as it describes it.
pub struct Described<'o> {
    pub dataset: &'o OfferedDataset,
    pub columns: &'o [CodebookEntry],
}

/// The data sets of these names.
pub fn described<'o>(offers: &'o [Offer; 2], names: [&str; 2]) -> Result<[Described<'o>; 2]> {
    let of = |place: usize, owner: Role| {
        let name = names[place];
        let dataset =
            offers[place].datasets.iter().find(|own| own.name == name).ok_or_else(|| {
                Failure::refusal(
                    Cause::Request,
                    format!("{owner} offers this client no data set {name:?}"),
                )
            })?;
        let columns = dataset.codebook.as_deref().ok_or_else(|| {
            let why = format!("{owner} does not show this client a codebook of `{name}`, or cannot read it (codebook)");
            Failure::refusal(Cause::Policy, why).at(owner, Some("codebook"))
        })?;
        Ok::<_, Failure>(Described { dataset, columns })
    };
    Ok([of(0, Role::Alice)?, of(1, Role::Bob)?])
}

impl Described<'_> {
    /// Its columns, with no rows.
    fn frame(&self) -> Frame {
        self.columns.iter().fold(Frame::new(0), |frame, entry| match entry.kind.as_str() {
            "category" => frame.with(&entry.name, Column::of_texts::<&str>([])),
            _ => frame.with(&entry.name, Column::Numbers(Vec::new())),
        })
    }
}

impl StudyPlan {
    /// Finds the names that no owner offers, and the columns that are taken for another kind.
    pub fn check_against(&self, offers: &[Offer; 2]) -> Result<()> {
        let owners = described(offers, [&self.alice, &self.bob])?;
        let mut labels = owners.iter().flat_map(|own| &own.dataset.label);
        let unknown = format!("neither data set has `{}` as its label", self.label);
        ensure(
            labels.any(|own| same_name(own, &self.label)),
            Failure::refusal(Cause::Request, unknown),
        )?;
        let offered = Offered {
            columns: owners
                .each_ref()
                .map(|own| own.columns.iter().map(|own| own.name.clone()).collect()),
            keys: owners.iter().flat_map(|own| own.dataset.id.clone()).collect(),
        };
        let frames = owners.each_ref().map(Described::frame);
        let rehearse = |fitting: &Fitting| {
            let terms = plan_of(fitting, &offered)?;
            Owner::BOTH.into_iter().zip(&frames).try_for_each(|(owner, frame)| {
                terms
                    .chosen_rows(owner, frame)
                    .and(terms.complete_rows(owner, frame))
                    .map(drop)
                    .map_err(from_formula)
            })
        };
        rehearse(&self.cohort())?;
        self.items()
            .iter()
            .try_for_each(|item| rehearse(&item.fitting).map_err(|why| item.blamed(why)))
    }
}

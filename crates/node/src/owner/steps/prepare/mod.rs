//! Settling how columns become features: locally for a vertical split, and together otherwise.

pub mod matrix;

use eva_core::{Input, Job, Party, Spread, Suite, Task, bound_exponent};
use eva_data::{ClassNames, LabelCoding, Preparation, Profile, Scale};
use ndarray::{Array1, Array2, Axis};

use super::admit::cells::{admit_category_names, admit_label};
use super::compute::compute;
use super::join::selection::Selection;
use super::read::{Use, unless_either_failed};
use crate::common::failure::{Result, ensure, inconsistent};
use crate::common::refusal::{Mistake, Unusable};
use crate::common::request::{Split, Training};
use crate::config::dataset::DatasetKind;
use crate::config::version::Version;
use crate::owner::context::Context;

/// A spread this far below the owners' own cells is their rounding, and the column is constant.
const ROUNDING: f64 = 1e-13;

/// Lets the other owner's column take the place of this one's `label` or `weights`, if the config
/// is from before that was refused. The caller must warn, since the other could hide it.
pub fn give_way(cx: &Context<'_>, key: &str, column: &str) -> Result<()> {
    ensure(
        cx.config.rules.version == Version::One,
        Unusable::BroughtTwice { key, owner: cx.party, column },
    )
}

/// How this owner reads its labels, if it is one that provides them.
pub async fn settle_label(
    cx: &Context<'_>,
    own: &Selection<'_>,
    training: &Training,
) -> Result<Option<LabelCoding>> {
    let (dataset, label) = (own.source.dataset, &training.label);
    let key = (dataset.kind != DatasetKind::Local).then_some("label");
    let holder = match (training.split, own.label_holders) {
        (Split::Horizontal, [true, true]) => cx.party,
        (Split::Horizontal, [alice_has, _]) => {
            let lacking = if alice_has { Party::Bob } else { Party::Alice };
            return Err(Mistake::NoLabelAt { lacking, column: label, key }.into());
        }
        (_, [false, false]) => {
            return Err(Mistake::NoColumn { column: label, key }.into());
        }
        (_, [false, true]) => Party::Bob,
        (_, [true, bob_has]) => {
            if bob_has && cx.party == Party::Bob {
                give_way(cx, "label", label)?;
                cx.notes.of_job(format!("both owners have a column {label:?}: Alice's is the label, and Bob's is left out"));
            }
            Party::Alice
        }
    };
    let job = (Use::Training(training), &own.rows[..]);
    let names = ClassNames {
        positive: dataset.positive.clone().or(training.positive.clone()),
        negative: own.options.negative.clone(),
    };
    let mut classes =
        if holder == cx.party { own.table.classes(label, &own.rows) } else { Ok(Vec::new()) };
    if let (true, Ok(classes)) = (holder == cx.party, &classes) {
        admit_label(cx, own, label, classes)?;
    }
    if training.split == Split::Horizontal {
        let own_classes = unless_either_failed(cx, own, job, classes).await?;
        classes = Ok(cx.peer.both_long(own_classes).await?.concat());
    }
    let code = || LabelCoding::named(label, classes?, &names);
    let coding = (holder == cx.party).then(code).transpose();
    let Some(coding) = unless_either_failed(cx, own, job, coding).await? else {
        return Ok(None);
    };
    if training.split == Split::Horizontal {
        ensure(cx.peer.exchange(&coding).await? == coding, Unusable::DifferentPositives)?;
    }
    Ok(Some(coding))
}

pub async fn settle_preparation(
    cx: &Context<'_>,
    own: &Selection<'_>,
    training: &Training,
) -> Result<Preparation> {
    if training.split == Split::Additive {
        let shares = settle_shares(cx, own, training).await?;
        if training.scale == Scale::None {
            return Ok(shares);
        }
        let (centres, spreads) = measure_shares(cx, own, &shares, training.scale).await?;
        // A constant column is only shifted.
        let spreads = spreads.into_iter().map(|spread| if spread > 0.0 { spread } else { 1.0 });
        return Ok(shares.rescaled(&centres, &Vec::from_iter(spreads)));
    }
    let mut profile = own_profile(cx, own, training).await?;
    if training.split == Split::Horizontal {
        let named = admit_category_names(cx, profile).await?;
        profile = merge_profiles(cx, named).await?;
    }
    Preparation::fit(profile).map_err(|why| own.source.fault(why))
}

pub async fn own_profile(
    cx: &Context<'_>,
    own: &Selection<'_>,
    training: &Training,
) -> Result<Profile> {
    let (choices, excluded) = (&own.options.choices, own.excluded());
    let mut profile = Profile::of(&own.table, &own.rows, choices, &excluded, training.scale);
    if training.split == Split::Vertical {
        profile = profile.and_then(|profile| profile.check_filled().map(|()| profile));
    }
    let job = (Use::Training(training), &own.rows[..]);
    let profile = unless_either_failed(cx, own, job, profile).await?;
    profile.notes().iter().for_each(|note| cx.notes.of_own(note));
    Ok(profile)
}

/// Shows the other owner `own`, and returns the totals of both owners' rows.
pub async fn merge_profiles(cx: &Context<'_>, own: Profile) -> Result<Profile> {
    let [alices, bobs] = cx.peer.both_long(own).await?;
    if cx.party == Party::Alice {
        Profile::unshared_categories(&alices, &bobs)
            .into_iter()
            .for_each(|note| cx.notes.of_job(note));
    }
    Profile::merge(alices, bobs).map_err(|why| Unusable::Files(why.to_string()).into())
}

/// This owner's additive shares as they are, with the columns in Alice's order.
pub async fn settle_shares(
    cx: &Context<'_>,
    own: &Selection<'_>,
    training: &Training,
) -> Result<Preparation> {
    let shares =
        Preparation::for_shares(&own.table, &own.rows, &own.options.choices, &own.excluded());
    let job = (Use::Training(training), &own.rows[..]);
    let shares = unless_either_failed(cx, own, job, shares).await?;
    let [alices_names, _] = cx.peer.both_long(shares.feature_names()).await?;
    shares.reordered(&alices_names).map_err(|why| own.source.fault(why))
}

/// The centres and spreads that scale X_a + X_b, whose columns neither owner has. Both learn
/// each column's spread, which is zero if it is constant, and for `minmax` its least value.
pub async fn measure_shares(
    cx: &Context<'_>,
    own: &Selection<'_>,
    preparation: &Preparation,
    scale: Scale,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let prepared = preparation.apply(&own.table, &own.rows, false);
    let mut cells = prepared.map_err(|why| own.source.fault(why))?.matrix;
    let (rows, columns) = cells.dim();
    // The sum is centred when each share is, so means need not be disclosed.
    let mut centres = Array1::zeros(columns);
    if scale == Scale::Standard {
        centres = cells.sum_axis(Axis(0)) / rows as f64;
        centres += &((&cells - &centres).sum_axis(Axis(0)) / rows as f64);
        cells -= &centres;
    }
    let largest = cells.fold_axis(Axis(0), 0.0, |largest: &f64, cell| largest.max(cell.abs()));
    let [alices, bobs] =
        cx.peer.both_long(Vec::from_iter(largest.iter().map(|&x| bound_exponent(x)))).await?;
    if alices.len() != bobs.len() {
        return Err(inconsistent("the owners' columns differ"));
    }
    let units =
        Array1::from_iter(alices.iter().zip(bobs).map(|(&a, b)| 2f64.powi(a.max(b).max(-1000))));
    ensure(units.iter().all(|unit| unit.is_finite()), Unusable::TooLargeToScale)?;

    let spread = if scale == Scale::Standard { Spread::Squares } else { Spread::Range };
    let measured = measure(cx, spread, cells / &units).await?;
    let spreads = match spread {
        Spread::Squares => measured.row(0).mapv(|squares| (squares / rows as f64).sqrt()),
        Spread::Range => &measured.row(1) - &measured.row(0),
    };
    if spread == Spread::Range && cx.party == Party::Alice {
        centres = &measured.row(0) * &units;
    }
    let spreads =
        spreads.iter().zip(&units).map(|(&s, unit)| if s > ROUNDING { s * unit } else { 0.0 });
    Ok((centres.to_vec(), spreads.collect()))
}

/// Measures the columns of the sum, and opens the result to both owners.
async fn measure(cx: &Context<'_>, spread: Spread, cells: Array2<f64>) -> Result<Array2<f64>> {
    let (rows, columns) = cells.dim();
    let job = Job { suite: Suite::Private, task: Task::MeasureForOwners { spread, rows, columns } };
    let share = compute(cx, &job, Input::operands(vec![cells])).await?;
    let measured = share.measured().unwrap_or_default().to_vec();
    let shape = (if spread == Spread::Range { 2 } else { 1 }, columns);
    Array2::from_shape_vec(shape, measured).map_err(|_| inconsistent("a measurement is missing"))
}

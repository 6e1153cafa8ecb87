//! A formula on rows that lie at both owners. Each works out all the columns of its own rows.
//!
//! The owners show each other the totals of whatever the client writes. So each first holds its own
//! rows alone to the limits.

use eva_core::{Fit, Input, Party, Task};
use eva_formula::Part;
use ndarray::{Array2, Axis};

use super::scaling::{Moments, of_offset};
use super::{Work, with_offsets, with_tests};
use crate::common::failure::{Result, ensure, inconsistent};
use crate::common::fitting::{Fitting, Weighting};
use crate::common::formula::from_formula;
use crate::common::hidden::{FAILS_CONDITION, HAS_GAP, REASONS};
use crate::common::refusal::{Forbidden, Unusable};
use crate::common::request::Training;
use crate::owner::context::Context;
use crate::owner::jobs::fit::weights::{Weights, settle_weights};
use crate::owner::jobs::fit::{Coded, Plan, design_of, public_fit};
use crate::owner::state::formula::Scaling;
use crate::owner::steps::admit::cells::admit_classes;
use crate::owner::steps::admit::limits::{OwnColumns, many_parameters};
use crate::owner::steps::formula::{scaled, with_offset};
use crate::owner::steps::join::keep_stacked_rows;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::matrix::admit_partition;

pub(super) async fn admit_kinds(cx: &Context<'_>, work: &Work) -> Result<()> {
    let others = cx.peer.exchange_long(&work.inputs).await?;
    let differing = work.inputs.iter().zip(others).find(|(own, others)| own.1 != others.1);
    differing.map_or(Ok(()), |((name, _), _)| {
        let message = format!("`{name}` is not of one kind at both owners: numbers, dates or text");
        Err(Unusable::Files(message).into())
    })
}

pub(super) async fn plan(
    cx: &Context<'_>,
    mut own: Selection<'_>,
    work: Work,
    labels: Option<Vec<f64>>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let used = rows_used(cx, &work)?;
    let places = Vec::from_iter((0..used.len()).filter(|&place| used[place]));
    let labels = labels.map(|labels| Vec::from_iter(places.iter().map(|&place| labels[place])));
    keep_stacked_rows(cx, &mut own, &used).await?;
    admit_classes(cx, labels.as_deref())?;

    let Work { owner, terms, frame, .. } = &work;
    let part = learn_together(cx, &work, &used).await?;
    let shapes = Party::BOTH.map(|party| if party == cx.party { part.shapes() } else { vec![] });
    let (layout, needed) = work.lay_out(&shapes)?;
    cx.admit_memory(24 * used.len() as u64 * (2 + layout.width(*owner)) as u64)?;
    let cells = with_offset(terms.work_out(&part, &layout, frame, &used).map_err(from_formula)?);
    let (cells, term_names) = (cells.select(Axis(0), &places), terms.terms());
    let all = layout.columns().iter().chain(layout.watched());
    let mut names = Vec::from_iter(all.map(|column| term_names[column.term].as_str()));
    names.resize(cells.ncols(), "offset");
    let rare =
        OwnColumns::new(cx.policy(), &cells, names.clone()).rare_values(&vec![0; names.len()]);
    Forbidden::all(Vec::from_iter(rare), cx.party)?;

    let fitted = Vec::from_iter((0..needed).chain(layout.width(*owner)..cells.ncols()));
    let cells = cells.select(Axis(1), &fitted);
    names.drain(needed..layout.width(*owner));
    let partition = own.partition([fitted.len(); 2])?;
    admit_partition(cx, &partition)?;
    let all_rows = vec![true; places.len()];
    let moments = cells.columns().into_iter().map(|column| Moments::of(column, &all_rows));
    let moments = moments.collect::<Result<Vec<_>>>()?;
    admit_totals(cx, &cells, &moments, names)?;
    let (scalings, offset_bits) = scale_together(cx, moments, needed).await?;
    let features = scaled(cells, &all_rows, &scalings, true);

    let Weights { weighting, relative, total } =
        settle_weights(cx, &own, partition.rows(), fitting, labels.as_deref()).await?;
    let in_pairs = scalings.iter().map(|own| (own.centre, own.spread)).unzip();
    let design = design_of(features, in_pairs, labels, relative);
    let bounds = design.bounds(&partition, cx.party).map_err(|why| own.source.fault(why))?;
    let fit = Fit::new(partition, cx.peer.both(bounds).await?);
    let fit = with_tests(with_offsets(fit, &layout, offset_bits), &layout);
    Ok(Plan {
        task: Task::Fit(public_fit(
            fit,
            weighting != Weighting::default(),
            weighting,
            training.l2,
        )?),
        input: Input::fitting(design),
        coded: Coded::Formula(work.into_coded(part, shapes, scalings).into()),
        weighting,
        total_weight: total,
        outliers: Vec::new(),
        join: None,
    })
}

fn rows_used(cx: &Context<'_>, work: &Work) -> Result<Vec<bool>> {
    let [complete, chosen] = work.sort_rows()?;
    let used = Vec::from_iter(complete.iter().zip(&chosen).map(|(a, b)| a & b));
    let count = |rows: &[bool]| rows.iter().filter(|&&counts| counts).count();
    let left_out =
        [(FAILS_CONDITION, used.len() - count(&chosen)), (HAS_GAP, count(&chosen) - count(&used))];
    for (reason, rows) in left_out.into_iter().filter(|own| own.1 > 0) {
        let noun = if rows == 1 { "row" } else { "rows" };
        cx.notes.of_own(format!("left out {rows} {noun}, for {}", REASONS[usize::from(reason)]));
    }
    Ok(used)
}

/// Each owner names its categories to the other, so none of them may be rare.
async fn learn_together(cx: &Context<'_>, work: &Work, used: &[bool]) -> Result<Part> {
    let Work { owner, terms, frame, .. } = work;
    let (counted, least) = (terms.categories_used(*owner, frame, used), cx.policy().min_cell_rows);
    let counted = counted.map_err(from_formula)?;
    Forbidden::RareCategory(least)
        .unless(counted.iter().flatten().all(|own| own.1 >= least), cx.party)?;
    let names = counted.into_iter().map(|own| Vec::from_iter(own.into_iter().map(|own| own.0)));
    let [alices, bobs] = cx.peer.both_long(Vec::from_iter(names)).await?;
    let named = Vec::from_iter(alices.into_iter().zip(bobs).map(|(a, b)| [a, b].concat()));
    let part = terms.learn_stacked(*owner, frame, &named).map_err(from_formula)?;
    let differ =
        "the owners order their categories differently: give `relevel` a name, not a place";
    ensure(
        cx.peer.exchange_long(&part.labels()).await? == part.labels(),
        Unusable::Files(differ.into()),
    )?;
    Ok(part)
}

/// Each total is an equation in this owner's rows, and that of a column with an outlier is its cell.
fn admit_totals(
    cx: &Context<'_>,
    cells: &Array2<f64>,
    moments: &[Moments],
    names: Vec<&str>,
) -> Result<()> {
    let (policy, (rows, columns)) = (cx.policy(), cells.dim());
    let scalings = Vec::from_iter(moments.iter().map(|own| own.standardising()));
    let standardised = scaled(cells.clone(), &vec![true; rows], &scalings, false);
    let outliers = OwnColumns::new(policy, &standardised, names).outliers(rows);
    Forbidden::all(
        many_parameters(policy, rows, columns + 1).into_iter().chain(outliers).collect(),
        cx.party,
    )
}

/// By both owners' rows. A column after the model's `terms` is the offset, whose bits come too.
async fn scale_together(
    cx: &Context<'_>,
    own: Vec<Moments>,
    terms: usize,
) -> Result<(Vec<Scaling>, Option<u8>)> {
    let [alices, bobs] = cx.peer.both(own).await?;
    if alices.len() != bobs.len() {
        return Err(inconsistent("the owners' columns differ"));
    }
    let joint = Vec::from_iter(alices.into_iter().zip(bobs).map(|(a, b)| a.and(b)));
    let offset_bits = joint.get(terms).map(|own| own.offset_bits()).transpose()?;
    let scalings = joint[..terms].iter().map(|own| own.standardising());
    Ok((scalings.chain(offset_bits.map(of_offset)).collect(), offset_bits))
}

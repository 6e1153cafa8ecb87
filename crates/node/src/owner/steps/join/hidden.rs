//! An owner's part in a hidden join. It brings its whole file to the protocol, and nothing that it says
//! or does here depends on which rows the other owner has.
//!
//! The rows that it keeps come first, and then those that it leaves out, which the client counts. For a
//! formula, rows that the owners have paired openly go the same way, in their paired order.

use eva_core::{HiddenJoin, JoinSide, Limits, OwnRows, Partition, Suite};
use eva_data::{IdForms, LeftOut, Preparation};
use ndarray::{Array2, Axis};

use super::selection::{Selection, all_but};
use crate::common::failure::{Result, ensure, inconsistent};
use crate::common::fitting::Fitting;
use crate::common::hidden::{
    FAILS_CONDITION, HAS_GAP, HAS_NO_LABEL, JoinFacts, JoinLimits, REASONS, WORD_BYTES,
};
use crate::common::refusal::{Forbidden, Mistake};
use crate::common::request::{Action, Split};
use crate::config::dataset::DatasetKind;
use crate::config::thresholds::Policy;
use crate::owner::context::Context;
use crate::owner::steps::admit::cells::{admit_rows, least_rows};
use crate::owner::steps::prepare::matrix::own_matrix;
use crate::owner::steps::read::{Opened, Use};

/// The rows that an owner brings, of which the other owner does not learn which count.
#[derive(Clone)]
pub struct HiddenRows {
    /// Each with the number of its reason, if it is left out.
    pub rows: Vec<(usize, Option<u8>)>,
    pub are_paired: bool,
}

/// Whether this owner asks for a hidden join. It comes before any ID is sent anywhere.
pub fn asks_to_hide(cx: &Context<'_>, file: &Opened, purpose: Use) -> Result<bool> {
    // Rows that are stacked are not matched, so there is nothing to hide.
    let hides = file.options.is_join_hidden() && purpose.split() != Split::Horizontal;
    if hides {
        admit_hiding(cx, file, purpose)?;
    }
    Ok(hides)
}

/// A job that cannot hide its join is refused, and never matches openly instead.
pub fn admit_hiding(cx: &Context<'_>, file: &Opened, purpose: Use) -> Result<()> {
    let needs_open = match (&cx.order.request.action, purpose.model()) {
        (_, Some(model)) if model.suite != Suite::Private => "the paper suite",
        (Action::Train(training, _), _) if training.suite != Suite::Private => "the paper suite",
        (Action::Train(..), _) => "`train`",
        _ if purpose.split() != Split::Vertical => "this partition",
        _ => {
            let has_keys = file.key.is_some() || !file.options.choices.link.is_empty();
            return ensure(has_keys, Mistake::NothingToJoinBy);
        }
    };
    Err(match file.source.dataset.kind {
        DatasetKind::Local => Mistake::NeedsOpenMatching(needs_open).into(),
        _ => Forbidden::OpenMatching(needs_open).at(cx.party),
    })
}

/// Returns the rows that this owner keeps.
pub fn sort_out_rows(
    cx: &Context<'_>,
    file: &Opened,
    purpose: Use,
    provides_labels: bool,
) -> Result<(Vec<usize>, HiddenRows)> {
    cx.notes.are_about_whole_file.set(true);
    file.table.skipped_rows_note(false).iter().for_each(|note| cx.notes.of_own(note));
    let lacking = file.table.left_out(&file.needs(purpose, provides_labels));
    let LeftOut { rows: lacking, unlabelled, notes } =
        lacking.map_err(|why| file.source.fault(why))?;
    notes.iter().for_each(|note| cx.notes.of_own(note));
    let kept = all_but(file.table.rows(), &lacking);
    admit_rows(cx, kept.len())?;
    let reason = |row| if unlabelled.binary_search(&row).is_ok() { HAS_NO_LABEL } else { HAS_GAP };
    let left_out = lacking.into_iter().map(|row| (row, Some(reason(row))));
    let rows = kept.iter().map(|&row| (row, None)).chain(left_out).collect();
    Ok((kept, HiddenRows { rows, are_paired: false }))
}

/// All that an owner brings to a hidden join, but for its cells.
pub struct Joining {
    pub side: JoinSide,
    pub rows: OwnRows,
    pub facts: JoinFacts,
}

impl Joining {
    /// The side has no columns and no payload yet.
    pub fn new(cx: &Context<'_>, own: &Selection, hidden: &HiddenRows) -> Result<Joining> {
        let (policy, rules, count) = (cx.policy(), &own.options.choices.link, hidden.rows.len());
        let mut rows =
            OwnRows::new(count).with_left_out(hidden.rows.iter().map(|own| own.1).collect());
        let ids = own.ids.as_ref().filter(|_| rules.is_empty());
        if let (Some(ids), false) = (ids, hidden.are_paired) {
            rows = rows.with_rule(hidden.order().map(|row| Some(&ids[row])));
        }
        for rule in rules {
            let keys = own.table.link_keys(rule).map_err(|why| own.source.fault(why))?.keys;
            rows = rows.with_rule(hidden.order().map(|row| keys[row].as_ref()));
        }
        let fitting = cx.order.request.action.fitting();
        let reasons = match fitting {
            Some(Fitting { condition: Some(_), .. }) => FAILS_CONDITION + 1,
            _ if own.may_leave_out() => HAS_NO_LABEL + 1,
            _ => 0,
        };
        let (reasons, is_fit) = (reasons.into(), fitting.is_some());
        let has_labels = !matches!(cx.order.request.action, Action::Predict { .. });
        let limits = JoinLimits {
            rows: least_rows(cx).0,
            rows_per_parameter: if is_fit { policy.min_rows_per_parameter } else { 0 },
            class_rows: if has_labels { policy.min_class_rows } else { 0 },
        };
        let facts = JoinFacts {
            limits,
            cell_rows: policy.min_cell_rows,
            columns: Vec::new(),
            has_weights: false,
            are_paired: hidden.are_paired,
            rules: rules.iter().map(ToString::to_string).collect(),
            id_forms: ids.map(|ids| IdForms::of(ids)),
            id_column: None,
            places: 0,
        };
        Ok(Joining { side: JoinSide { rows: count, reasons, ..JoinSide::default() }, rows, facts })
    }

    /// For a job that makes estimates.
    pub fn limit_columns(&mut self, policy: &Policy) {
        self.side.cell_rows = policy.min_cell_rows;
        self.side.outlier_share = Some(policy.max_outlier_share).filter(|&share| share < 1.0);
    }

    /// Publishes this owner's side, and returns the join.
    pub async fn settle(&self, cx: &Context<'_>, counts: [usize; 2]) -> Result<HiddenJoin> {
        self.joined(cx, counts, cx.peer.both_long((self.side.clone(), self.facts.limits)).await?)
    }

    /// The join of these sides, with the stricter of each limit.
    pub fn joined(
        &self,
        cx: &Context<'_>,
        counts: [usize; 2],
        [(alices, a), (bobs, b)]: [(JoinSide, JoinLimits); 2],
    ) -> Result<HiddenJoin> {
        if [alices.rows, bobs.rows] != counts {
            return Err(inconsistent("an owner has given two numbers of rows"));
        }
        // A payload goes to the client beside the row's score, so it could put names on labels.
        let is_prediction = matches!(cx.order.request.action, Action::Predict { .. });
        let voucher = if is_prediction && self.facts.id_forms.is_some() { WORD_BYTES } else { 0 };
        if (alices.payload > 0) != is_prediction
            || bobs.payload != voucher
            || alices.reasons.max(bobs.reasons) > REASONS.len()
        {
            return Err(inconsistent(
                "an owner brings more to the join than the job has a use for",
            ));
        }
        let limits = Limits {
            rows: a.rows.max(b.rows),
            rows_per_parameter: a.rows_per_parameter.max(b.rows_per_parameter),
            class_rows: a.class_rows.max(b.class_rows),
        };
        let join = match self.facts.are_paired {
            true => HiddenJoin::of_paired_rows([alices, bobs]),
            false => HiddenJoin::new([alices, bobs], self.facts.rules.len().max(1)),
        };
        Ok(join.with_limits(limits))
    }
}

impl HiddenRows {
    /// `unlabelled` is in rising order.
    pub fn of_paired(rows: &[usize], unlabelled: &[usize]) -> HiddenRows {
        let reason = |row| unlabelled.binary_search(row).ok().map(|_| HAS_NO_LABEL);
        HiddenRows { rows: rows.iter().map(|row| (*row, reason(row))).collect(), are_paired: true }
    }

    /// Every row, in the order in which it is brought.
    pub fn order(&self) -> impl Iterator<Item = usize> + Clone {
        self.rows.iter().map(|&(row, _)| row)
    }

    pub fn kept(&self) -> Vec<usize> {
        self.rows.iter().filter(|own| own.1.is_none()).map(|own| own.0).collect()
    }

    /// Puts what the kept rows have in their places, and `filler` in the others'.
    pub fn filled_up<T: Copy>(&self, kept: Vec<T>, filler: T) -> Vec<T> {
        let mut kept = kept.into_iter();
        let next = |own: &(_, Option<u8>)| own.1.map_or_else(|| kept.next(), |_| None);
        self.rows.iter().map(next).map(|own| own.unwrap_or(filler)).collect()
    }

    /// Leaves out each row that does not `stay`, for this reason in place of any other.
    pub fn keep_only(&mut self, stays: &[bool], reason: u8) {
        let leaving = self.rows.iter_mut().zip(stays).filter(|(_, stays)| !**stays);
        leaving.for_each(|(own, _)| own.1 = Some(reason));
    }
}

/// This owner's matrix for its whole file, which has `columns` features beside the other's.
pub fn whole_matrix(
    cx: &Context<'_>,
    own: Selection,
    preparation: &Preparation,
    columns: [usize; 2],
) -> Result<Array2<f64>> {
    let (rows, width) = (own.counts[cx.party.index()], columns[cx.party.index()] + 1);
    cx.admit_memory(16 * rows as u64 * width as u64)?;
    let mut matrix = own_matrix(cx, own, preparation, &Partition::Vertical { rows, columns })?;
    let zeros = Array2::zeros((rows - matrix.nrows(), matrix.ncols()));
    matrix.append(Axis(0), zeros.view()).expect("the widths are equal");
    Ok(matrix)
}

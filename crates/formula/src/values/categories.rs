//! `factor`, `relevel` and `cut`.

use std::collections::{BTreeSet, HashMap};

use eva_data::folded;

use super::arguments::{Call, Constant, constants, numbers, only, switch};
use super::notation::{as_breaks, as_category};
use super::value::{Categories, Cells, Order, Value};
use crate::error::{Fault, Outcome, Span};
use crate::limits::MOST_COLUMNS;
use crate::syntax::expr::Expr;

/// For each of `names`, its first place in `list`.
pub fn places_among(names: &[String], list: &[String]) -> Vec<Option<usize>> {
    let places: HashMap<_, _> =
        list.iter().map(|name| folded(name)).zip(0..list.len()).rev().collect();
    names.iter().map(|name| places.get(&folded(name)).copied()).collect()
}

/// In alphabetical order whatever the case, as R sorts in an English locale.
pub fn of_column<'f>(names: &[String], cells: &'f [Option<u32>]) -> Categories<'f> {
    let mut sorted = names.to_vec();
    sorted.sort_by_cached_key(|name| folded(name));
    let places = places_among(names, &sorted);
    Categories::new(sorted, move |row| places[cells[row]? as usize]).found_in_rows(false)
}

pub fn factor<'f>(
    value: Value<'f>,
    levels: Option<&Expr>,
    rows: usize,
    span: &Span,
) -> Outcome<Categories<'f>> {
    let categories = match value {
        Value::Categories(categories) => categories,
        Value::Truths(truths) => Categories::of_truths(truths),
        Value::Numbers(cells) => of_numbers(cells, rows, span)?,
    };
    let Some(levels) = levels else { return Ok(categories) };
    let names = distinct_names(levels)?;
    let places = places_among(&categories.names, &names);
    Ok(Categories { order: Order::Given, ..categories.rearranged(names, places) })
}

fn of_numbers<'f>(cells: Cells<'f>, rows: usize, span: &Span) -> Outcome<Categories<'f>> {
    let mut distinct = BTreeSet::new();
    // Adding zero takes the sign off -0.
    for number in (0..rows).map(|row| cells(row) + 0.0).filter(|number| !number.is_nan()) {
        if distinct.insert(number.to_bits()) && distinct.len() > MOST_COLUMNS {
            let message =
                format!("this has more than {MOST_COLUMNS} values: group them with `cut`");
            return Err(Fault::of_rows(span, message));
        }
    }
    let mut values = Vec::from_iter(distinct.into_iter().map(f64::from_bits));
    values.sort_by(f64::total_cmp);
    let each = Vec::from_iter(values.iter().map(|&value| as_category(value)));
    // Numbers that are written alike are one category.
    let mut names = each.clone();
    names.dedup();
    let places = places_among(&each, &names);
    Ok(Categories::new(names, move |row| {
        places[values.binary_search_by(|value| value.total_cmp(&(cells(row) + 0.0))).ok()?]
    })
    .found_in_rows(true))
}

pub fn relevel<'f>(mut categories: Categories<'f>, reference: &Expr) -> Outcome<Categories<'f>> {
    let mut names = categories.names.clone();
    let wanted = only(constants(reference)?, reference)?;
    let wanted = match wanted {
        // As in R, a number is a place and not a name.
        Constant::Number(place) => {
            (1..).zip(&names).find(|&(each, _)| f64::from(each) == place).map(|own| own.1.clone())
        }
        name => Some(name.as_category()),
    };
    let place = places_among(wanted.as_slice(), &names).pop().flatten();
    if let Order::Sorted { references, .. } = &mut categories.order {
        references.push(wanted.unwrap_or_default());
    }
    let Some(place) = place else {
        return Ok(Categories { absent_reference: Some(reference.span.clone()), ..categories });
    };
    names[..=place].rotate_right(1);
    let places = places_among(&categories.names, &names);
    Ok(categories.rearranged(names, places))
}

pub fn cut<'f>(
    call: Call,
    cells_of: impl Fn(&Expr) -> Outcome<Cells<'f>>,
) -> Outcome<Categories<'f>> {
    let (x, [breaks, labels, lowest, right]) =
        call.matched(["breaks", "labels", "include.lowest", "right"])?;
    let (cells, given) = (cells_of(x)?, call.required(breaks, "breaks")?);
    let (closes_both_ends, closes_right) = (switch(lowest, false)?, switch(right, true)?);
    let mut breaks = numbers(given)?;
    breaks.sort_by(f64::total_cmp);
    if breaks.len() < 2 || breaks.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err(Fault::at(
            &given.span,
            "`cut` needs distinct breaks, such as c(0, 40, 65, Inf)",
        ));
    }
    let last = breaks.len() - 2;
    let names = match labels {
        None => interval_names(&breaks, closes_right, closes_both_ends),
        Some(labels) => Some(distinct_names(labels)?)
            .filter(|names| names.len() == last + 1)
            .ok_or_else(|| Fault::at(&labels.span, "give one label fewer than there are breaks"))?,
    };
    Ok(Categories::new(names, move |row| match cells(row) {
        x if closes_both_ends && x == breaks[0] => Some(0),
        x if closes_both_ends && x == breaks[last + 1] => Some(last),
        x => {
            let below = breaks.partition_point(|&at| at < x || (!closes_right && at == x));
            below.checked_sub(1).filter(|&place| place <= last)
        }
    }))
}

fn interval_names(breaks: &[f64], closes_right: bool, closes_both_ends: bool) -> Vec<String> {
    let ends = as_breaks(breaks);
    let name = |(place, pair): (usize, &[String])| {
        let opening = if !closes_right || (closes_both_ends && place == 0) { '[' } else { '(' };
        let is_last = place + 2 == ends.len();
        let closing = if closes_right || (closes_both_ends && is_last) { ']' } else { ')' };
        format!("{opening}{},{}{closing}", pair[0], pair[1])
    };
    ends.windows(2).enumerate().map(name).collect()
}

fn distinct_names(list: &Expr) -> Outcome<Vec<String>> {
    let names = Vec::from_iter(constants(list)?.iter().map(|each| each.as_category()));
    let are_distinct = places_among(&names, &names).into_iter().eq((0..names.len()).map(Some));
    are_distinct.then_some(names).ok_or_else(|| Fault::at(&list.span, "a name stands twice here"))
}

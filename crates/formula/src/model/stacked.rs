//! Rows that lie at both owners under the same columns. Both must then code a variable alike.

use eva_data::folded;

use super::part::{Part, countable, counts};
use super::plan::{Owner, Plan, Role};
use crate::error::{Error, Fault, Outcome, Span};
use crate::values::frame::Frame;
use crate::values::value::{Categories, Order};
use crate::values::{Variable, places_among, variable};

impl Plan {
    /// For each variable, the categories that the `used` rows have, with how many have each.
    pub fn categories_used(
        &self,
        owner: Owner,
        frame: &Frame,
        used: &[bool],
    ) -> Result<Vec<Vec<(String, usize)>>, Error> {
        let counted = |(_, expr)| match variable(expr, frame)? {
            Variable::Spline(_, wish) if wish.needs_rows() => Err(Fault::at(
                &expr.span,
                "neither owner has all the rows to place this spline's knots by: give `knots` and \
                 `Boundary.knots`",
            )),
            Variable::Categories { categories, .. } => {
                let counts = counts(&categories, used);
                Ok(categories.names.into_iter().zip(counts).filter(|own| own.1 > 0).collect())
            }
            _ => Ok(Vec::new()),
        };
        let all: Outcome<_> = self.own(owner, &[Role::InTerms]).map(counted).collect();
        all.map_err(|fault| self.formula.show(fault))
    }

    /// `named` has, for each variable, the names from both owners' [`Plan::categories_used`].
    pub fn learn_stacked(
        &self,
        owner: Owner,
        frame: &Frame,
        named: &[Vec<String>],
    ) -> Result<Part, Error> {
        self.learn_by(owner, frame, |place, categories, span| {
            let names = named.get(place).cloned().unwrap_or_default();
            countable(in_order(categories, names, span)?, "the owners'", span)
        })
    }
}

fn in_order(own: Categories, mut names: Vec<String>, span: &Span) -> Outcome<Vec<String>> {
    let no_reference = || {
        let span = own.absent_reference.as_ref().unwrap_or(span);
        Fault::of_rows(span, "neither owner's rows have the category that is to be the reference")
    };
    let Order::Sorted { are_numbers, references } = &own.order else {
        let is_used = own.names.iter().zip(places_among(&own.names, &names));
        let used = is_used.filter_map(|(name, place)| place.map(|_| name.clone()));
        return own.absent_reference.is_none().then(|| used.collect()).ok_or_else(no_reference);
    };
    names.sort_by_cached_key(|name| folded(name));
    names.dedup_by_key(|name| folded(name));
    if *are_numbers {
        let number = |name: &String| name.parse().unwrap_or(f64::NAN);
        names.sort_by(|a, b| number(a).total_cmp(&number(b)));
    }
    for reference in references {
        let place = places_among(std::slice::from_ref(reference), &names)[0];
        names[..=place.ok_or_else(no_reference)?].rotate_right(1);
    }
    Ok(names)
}

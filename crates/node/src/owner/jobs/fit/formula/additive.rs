//! A formula on additive shares, where it can only choose columns.

use eva_data::is_among;

use super::offers;
use crate::common::failure::{Result, ensure};
use crate::common::fitting::Fitting;
use crate::common::formula::{owner_of, plan_of};
use crate::common::refusal::Mistake;
use crate::owner::context::Context;
use crate::owner::steps::join::selection::Selection;

/// Keeps every column that is no term out of the fit, which then runs as one without a formula.
pub async fn choose_shares(
    cx: &Context<'_>,
    own: &mut Selection<'_>,
    fitting: &Fitting,
) -> Result<()> {
    let (owner, offered) = (owner_of(cx.party), offers(cx, own).await?);
    let plan = plan_of(fitting, &offered)?;
    let (terms, is_column) = (plan.terms(), is_among(&offered.columns[cx.party.index()]));
    let is_plain = terms.iter().all(|term| is_column(term)) && !plan.has_offset(owner);
    ensure(is_plain && fitting.condition.is_none(), Mistake::FormulaOnShares)?;
    let (mut others, is_term) = (own.table.column_names(), is_among(&terms));
    others.retain(|name| !is_term(name));
    own.file.reserved.extend(others);
    Ok(())
}

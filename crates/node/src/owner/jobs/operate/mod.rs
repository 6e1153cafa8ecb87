//! `op` at an owner.

use eva_core::{Input, Job, Operator, Suite, Task};

use crate::common::failure::Result;
use crate::owner::context::Context;
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::deliver;
use crate::owner::steps::read::named_source;

pub async fn operate(cx: &Context<'_>, suite: Suite, operator: Operator) -> Result<()> {
    let (mut matrices, mut operands) = (Vec::new(), Vec::new());
    for index in 0..operator.operand_count() {
        let source = named_source(cx, index)?;
        let choices = source.dataset.options().choices;
        if !choices.offers_all() {
            return Err(
                source.fault("`op` takes a whole file, so it cannot honour `columns` or `drop`")
            );
        }
        let path = source.dataset.supply.path().ok_or_else(|| source.fault("`op` needs a file"))?;
        let matrix = eva_data::read_numbers(path).map_err(|why| source.fault(why))?;
        operands.push(operator.describe(&suite, &matrix).map_err(|why| source.fault(why))?);
        matrices.push(matrix);
    }
    let job =
        Job { suite, task: Task::Operate { operator, operands: cx.peer.both(operands).await? } };
    let share = compute(cx, &job, Input::operands(matrices)).await?;
    deliver(cx, job, Some(share), None).await
}

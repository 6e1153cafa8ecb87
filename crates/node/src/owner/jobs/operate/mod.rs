//! `op` at an owner.

use eva_core::{Input, Job, Operator, Suite, Task};

use crate::common::failure::Result;
use crate::owner::context::Session;

impl Session<'_> {
    pub async fn operate(&mut self, suite: Suite, operator: Operator) -> Result<()> {
        let (mut matrices, mut operands) = (Vec::new(), Vec::new());
        for index in 0..operator.operand_count() {
            let source = self.source(index)?;
            if !(source.dataset.columns.is_empty() && source.dataset.drop.is_empty()) {
                return Err(source
                    .fault("`op` takes a whole file, so it cannot honour `columns` or `drop`"));
            }
            let matrix =
                eva_data::read_numbers(&source.dataset.path).map_err(|why| source.fault(why))?;
            operands.push(operator.describe(&suite, &matrix).map_err(|why| source.fault(why))?);
            matrices.push(matrix);
        }
        let job =
            Job { suite, task: Task::Operate { operator, operands: self.both(operands).await? } };
        let share = self.compute(&job, Input::operands(matrices)).await?;
        self.deliver(job, Some(share), None).await
    }
}

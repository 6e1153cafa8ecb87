//! From a data set to its table, for jobs and for the operator's commands alike.

pub mod exporter;

use std::io;

use eva_data::{ReadOptions, Reader, Table, is_among};

use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::limits::Limits;
use crate::config::supply::Supply;
use exporter::{Fault, NoExport};

/// The text and the table that is made of it are in memory together.
const MEMORY_PER_BYTE: u64 = 3;

/// Why there is no table.
pub enum NotLoaded {
    Export(NoExport),
    Data(eva_data::Error),
}

impl NotLoaded {
    /// For the operator alone: it quotes the command's error output.
    pub fn worded(&self, reader: Reader) -> String {
        match self {
            NotLoaded::Data(why) => why.worded(reader),
            NotLoaded::Export(NoExport { fault, error_output }) => match error_output.trim() {
                "" => format!("its command {fault}"),
                said => format!("its command {fault}. It said:\n{said}"),
            },
        }
    }
}

impl From<eva_data::Error> for NotLoaded {
    fn from(error: eva_data::Error) -> NotLoaded {
        NotLoaded::Data(error)
    }
}

/// As far as it is known beforehand. What a command prints or a file unpacks to is measured as it comes.
pub fn memory_to_load(dataset: &Dataset) -> u64 {
    dataset.supply.path().map_or(0, eva_data::bytes_held_whole).saturating_mul(MEMORY_PER_BYTE)
}

/// Dropping the future stops a command.
pub async fn load(
    dataset: &Dataset,
    options: &ReadOptions,
    limits: &Limits,
) -> Result<Table, NotLoaded> {
    let most_bytes = limits.job_bytes() as u64 / MEMORY_PER_BYTE;
    let options = &ReadOptions { most_bytes: Some(most_bytes), ..options.clone() };
    let table = match &dataset.supply {
        Supply::File(path) => Table::read(path, options)?,
        Supply::Command(exporter) => {
            let output = exporter.run(most_bytes).await.map_err(NotLoaded::Export)?;
            Table::from_export(output, options)?
        }
    };
    // All that a data set offers has a say in its version, whichever columns the job uses.
    if dataset.kind != DatasetKind::Local {
        let key = dataset.id.as_ref().map(|id| table.key_columns(id)).unwrap_or_default();
        table.fetch(|name| dataset.uses_column(name) || is_among(&key)(name))?;
    }
    Ok(table)
}

/// The same for a caller that cannot await.
pub fn load_blocking(dataset: &Dataset, limits: &Limits) -> Result<Table, NotLoaded> {
    let unstarted = |error: io::Error| NotLoaded::Export(Fault::NotStarted(error).into());
    let work = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(unstarted)?.block_on(load(dataset, &dataset.data.read, limits))
    };
    // The caller's thread may be driving a runtime already.
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, work).map_err(unstarted)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

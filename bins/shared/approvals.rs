//! `approve` and `approvals`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use eva_node::{ServiceConfig, StudyPlan};

use crate::setup::is_confirmed;
use crate::table::{aligned, or_dash};
use crate::{print, printable, printable_lines, warn};

#[derive(Args)]
pub struct Approve {
    /// The plan's TOML file
    plan: PathBuf,
    /// Who may run it, by the name that `trust` showed
    #[arg(long, value_name = "NAME")]
    client: String,
    /// Do not ask
    #[arg(long)]
    yes: bool,
}

#[derive(Args)]
pub struct Approvals {
    /// Take back the approval of this ID. It holds at once
    #[arg(long, value_name = "ID")]
    withdraw: Option<String>,
}

impl Approve {
    pub fn run(self, config: &ServiceConfig) -> Result<()> {
        let review = config.review(&StudyPlan::load(&self.plan)?, &self.client)?;
        let risks =
            String::from_iter(review.risks.iter().map(|risk| format!("\n- {}.", printable(risk))));
        let heading = if risks.is_empty() { "" } else { "\n\nThink twice about this:" };
        print(&format!("{}{heading}{risks}", printable_lines(&review.account)))?;
        ensure!(
            self.yes || is_confirmed("\nApprove it?"),
            "nothing is approved (answer `yes`, or pass --yes)"
        );
        let lacking = review.lacking_grant.clone();
        print(&format!(
            "\nApproved, as {}. A running service heeds that at once.",
            config.approve(review)?
        ))?;
        lacking.iter().for_each(|grant| warn("warning", grant));
        Ok(())
    }
}

impl Approvals {
    pub fn run(self, config: &ServiceConfig) -> Result<()> {
        if let Some(id) = self.withdraw {
            config.withdraw(&id)?;
            return print(&format!(
                "Withdrew {id}. The client keeps what it has had, and stored models stay."
            ));
        }
        let heading = ["approval", "client", "data set", "since", "title"].map(String::from);
        let rows = config.approvals()?.into_iter().map(|(id, approval)| {
            let own = approval.as_ref().ok();
            [
                id,
                or_dash(own.map(|own| &own.client)),
                or_dash(own.map(|own| &own.dataset)),
                or_dash(own.map(|own| &own.since)),
                approval.map_or_else(
                    |why| format!("its file cannot be read: {why}"),
                    |own| own.plan.title,
                ),
            ]
        });
        print(&aligned([heading].into_iter().chain(rows)))
    }
}

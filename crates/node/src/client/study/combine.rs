//! Opens a study, and gives each finding the names that its owners sent with it.

use eva_core::{Analysis, Finding, Job, Party, Share, Task, combine_study};
use eva_data::Join;
use eva_formula::{Offered, Shape};

use super::{Description, Flow, Study, StudyModel};
use crate::client::breaches::JoinRules;
use crate::client::fitted::{FitSummary, Remarks, Status, Term};
use crate::client::outcome::Rows;
use crate::client::performance::Performance;
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::formula::{owner_of, plan_of};
use crate::common::messages::TableFacts;
use crate::common::overlap::few_matches_note;
use crate::common::plan::{Item, Kind, StudyPlan};
use crate::common::request::Action;
use crate::common::study::{AnalysisFacts, ItemFacts};

const PARTIES: [&str; 2] = ["alice", "bob"];

/// What came of one item of the plan.
enum Ending<'a> {
    Found(&'a Finding, [&'a AnalysisFacts; 2]),
    /// Its status, and the same in words.
    Failed(&'static str, String),
}

/// A study that is being put together.
struct Draft<'a> {
    study: Study,
    plan: &'a StudyPlan,
    warnings: Vec<String>,
}

fn differing() -> eva_wire::Failure {
    inconsistent("the owners describe different studies")
}

impl Study {
    /// Also returns the warnings that are about no model.
    pub(crate) fn combine(
        (action, plan): (&Action, &StudyPlan),
        job: &Job,
        tables: [&TableFacts; 2],
        shares: [&Share; 2],
    ) -> Result<(Study, Vec<String>)> {
        let (Task::Study(ordered), [Some(alices), Some(bobs)]) =
            (&job.task, tables.map(|own| own.join.as_ref()))
        else {
            return Err(differing());
        };
        let findings = combine_study(job, shares).map_err(from_core)?;
        let rules = JoinRules { facts: [alices, bobs], columns: None };
        rules.verdict(&findings.breaches, action)?;
        let [Some(alice), Some(bob)] = tables.map(|own| own.study.as_ref()) else {
            return Err(differing());
        };
        let (items, are_paired) = (plan.items(), findings.flow.by_rule.is_empty());
        if [alice.items.len(), bob.items.len()] != [items.len(); 2]
            || [alices.are_paired, bobs.are_paired] != [are_paired; 2]
        {
            return Err(differing());
        }

        let (mut found, mut endings) =
            (ordered.analyses().iter().zip(&findings.analyses), Vec::new());
        for (item, facts) in items.iter().zip(alice.items.iter().zip(&bob.items)) {
            endings.push(match facts {
                (ItemFacts::Analysed(alices), ItemFacts::Analysed(bobs)) => {
                    let (_, finding) =
                        found.next().filter(|own| is_for(item, own.0)).ok_or_else(differing)?;
                    ending(finding, [alices, bobs], (rules, action))?
                }
                (ItemFacts::Skipped(alices), ItemFacts::Skipped(bobs)) => {
                    let mut reasons =
                        Vec::from_iter([alices, bobs].into_iter().flatten().map(String::as_str));
                    reasons.dedup();
                    Ending::Failed("skipped", reasons.join("\n"))
                }
                _ => return Err(differing()),
            });
        }
        let offered = endings.iter().find_map(|own| match own {
            Ending::Found(_, facts) => Some(&facts[0].formula.offered),
            Ending::Failed(..) => None,
        });

        let rows = Rows::of(action, findings.flow.rows[0] + findings.flow.rows[1], tables);
        let rows = Rows { join: if are_paired { rows.join } else { Some(Join::Hidden) }, ..rows };
        let has_condition = conditions(plan, offered);
        let can_leave_out =
            [[alice.event.is_some(), has_condition[0]], [bob.event.is_some(), has_condition[1]]];
        let flow = Flow::of(&findings.flow, &rows, &alices.rules, can_leave_out);
        let matched = flow.matched.filter(|_| !are_paired && alices.rules.is_empty());
        let few = matched.and_then(|own| {
            few_matches_note(own, [rows.alice_rows, rows.bob_rows], rules.hint().as_deref())
        });
        let study = Study {
            title: plan.title.clone(),
            label: plan.label.clone(),
            event: alice.event.clone().or(bob.event.clone()),
            condition: plan.condition.clone(),
            min_cell_rows: alices.cell_rows.max(bobs.cell_rows),
            flow,
            describe: Vec::new(),
            crude: Vec::new(),
            crude_references: Vec::new(),
            models: Vec::new(),
            rows,
        };
        let mut draft = Draft { study, plan, warnings: few.into_iter().collect() };
        items.iter().zip(endings).try_for_each(|(item, ending)| draft.add(item, ending))?;
        Ok((draft.study, draft.warnings))
    }
}

fn is_for(item: &Item, analysis: &Analysis) -> bool {
    matches!(
        (item.kind, analysis),
        (Kind::Described, Analysis::Categories(_) | Analysis::Numbers(_))
            | (Kind::Crude, Analysis::Crude { .. })
            | (Kind::Model(_), Analysis::Model { .. })
    )
}

/// Whether the plan's condition has a part on each owner's columns. Without their names, it may.
fn conditions(plan: &StudyPlan, offered: Option<&Offered>) -> [bool; 2] {
    let terms = offered.and_then(|offered| plan_of(&plan.cohort(), offered).ok());
    Party::BOTH.map(|party| {
        plan.condition.is_some()
            && terms.as_ref().is_none_or(|terms| !terms.inputs(owner_of(party)).is_empty())
    })
}

fn ending<'a>(
    finding: &'a Finding,
    facts: [&'a AnalysisFacts; 2],
    (rules, action): (JoinRules, &Action),
) -> Result<Ending<'a>> {
    let advice = "Look for a column that is a result of the outcome, or use fewer";
    Ok(match finding {
        Finding::Refused(breaches) => {
            let verdict =
                JoinRules { columns: Some(&facts[0].columns), ..rules }.verdict(breaches, action);
            Ending::Failed("refused", verdict.err().ok_or_else(differing)?.message)
        }
        Finding::Separated => Ending::Failed(
            "separated",
            format!(
                "the columns tell every row's class without fail, so no finite estimates exist. {advice}"
            ),
        ),
        Finding::NotConverged => Ending::Failed(
            "not_converged",
            format!(
                "the fit did not converge, most likely because the classes are nearly separated. {advice}"
            ),
        ),
        _ => Ending::Found(finding, facts),
    })
}

impl Draft<'_> {
    fn add(&mut self, item: &Item, ending: Ending) -> Result<()> {
        match (item.kind, ending) {
            (Kind::Model(_), ending) => {
                let model = self.model(item, ending)?;
                self.study.models.push(model);
            }
            (Kind::Described, Ending::Found(finding, facts)) => {
                let lines =
                    described(item.name, finding, facts, &self.study.flow).ok_or_else(differing)?;
                if lines
                    .iter()
                    .any(|own| own.level.is_none() && !own.is_binary && own.mean.is_none())
                {
                    self.warnings.push(format!(
                        "{}: its mean is withheld, because it has few values or a few that lie far out. Describe codes \
                         with factor(), and a skewed number with log() or cut()",
                        item.title()
                    ));
                }
                self.study.describe.extend(lines);
            }
            (_, Ending::Found(finding, facts)) => {
                let estimates =
                    self.fit(item, finding, facts)?.estimates.expect("an analysis has estimates");
                self.study.crude.extend(estimates.terms.into_iter().skip(1));
                self.study.crude_references.extend(estimates.references);
            }
            (kind, Ending::Failed(status, why)) => {
                self.warnings.push(format!("{}: {why}", item.title()));
                let status = match status {
                    "refused" => Status::Withheld,
                    "separated" => Status::Separated,
                    _ => Status::Skipped,
                };
                let line = matches!(kind, Kind::Crude)
                    .then(|| Term::without_estimate("both", item.name, status));
                self.study.crude.extend(line);
            }
        }
        Ok(())
    }

    fn fit(
        &self,
        item: &Item,
        finding: &Finding,
        facts: [&AnalysisFacts; 2],
    ) -> Result<FitSummary> {
        let Finding::Fitted { fitted, rows, .. } = finding else { return Err(differing()) };
        let remarks = Remarks {
            label: self.study.label.clone(),
            event: self.study.event.clone(),
            caveats: Vec::new(),
        };
        let mut fit = FitSummary::of_analysis(
            (fitted, *rows),
            &item.fitting,
            facts.map(|own| &own.formula),
            remarks,
        )?;
        for estimates in fit.estimates.iter_mut() {
            for (term, units) in &self.plan.per {
                estimates.give_per(term, *units);
            }
        }
        Ok(fit)
    }

    fn model(&self, item: &Item, ending: Ending) -> Result<StudyModel> {
        let mut model = StudyModel {
            name: item.name.into(),
            status: "ok",
            problem: None,
            converged: false,
            stored: false,
            rows: None,
            fit: None,
            apparent: None,
            folds: Some(item.folds()).filter(|&folds| folds > 0),
            validation: None,
            warnings: Vec::new(),
        };
        match ending {
            Ending::Failed(status, why) => (model.status, model.problem) = (status, Some(why)),
            Ending::Found(finding @ Finding::Fitted { rows, apparent, validated, .. }, facts) => {
                (model.converged, model.stored) = (true, item.is_stored());
                model.rows =
                    Some(Rows { model: item.name.into(), rows: *rows, ..self.study.rows.clone() });
                model.fit = Some(self.fit(item, finding, facts)?);
                [model.apparent, model.validation] =
                    [apparent, validated].map(|own| own.as_deref().map(Performance::from));
                if apparent.is_none() {
                    model.warnings.push("its performance is withheld, since it would give the counts of a withheld category".into());
                } else if model.folds.is_some() && validated.is_none() {
                    model.warnings.push("it is not cross-validated, because there is no fit without one of its folds".into());
                }
            }
            Ending::Found(..) => return Err(differing()),
        }
        Ok(model)
    }
}

/// Nothing, if the owners' words do not fit the finding.
fn described(
    column: &str,
    finding: &Finding,
    facts: [&AnalysisFacts; 2],
    flow: &Flow,
) -> Option<Vec<Description>> {
    let Finding::Described { counts, moments } = finding else { return None };
    let shapes = Some(&facts[0].formula.shapes).filter(|own| **own == facts[1].formula.shapes)?;
    let holder = shapes.iter().position(|own| !own.is_empty())?;
    let variable = Description::of_variable(column, PARTIES[holder], counts);
    match (shapes[holder][0], counts.len() - 1) {
        (Shape::Numbers(_), 1) => {
            Some(vec![variable.numbers(&counts[0], moments.zip(facts[holder].units))])
        }
        (Shape::Binary, 2) => Some(vec![variable.binary(counts, flow)]),
        (Shape::Categories(_), count) => {
            let labels = facts[holder].formula.labels.first().filter(|own| own.len() == count)?;
            let levels =
                Option::<Vec<_>>::from_iter(labels.iter().map(|own| own.strip_prefix('=')))?;
            Some(variable.categories(&levels, counts, flow))
        }
        _ => None,
    }
}

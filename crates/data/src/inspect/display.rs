//! An inspection as text for a terminal.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use super::{Inspection, LinkReport};
use crate::text::{counted, escaped, printable};

/// `{:#}` leaves out the verdict, for a caller that knows more.
impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.header_row {
            0 => writeln!(f, "Format: {}", self.format)?,
            row => writeln!(f, "Format: {}, header in row {row}", self.format)?,
        }
        let (rows, columns) = (counted(self.rows, "row"), counted(self.columns.len(), "column"));
        writeln!(f, "Size:   {rows}, {columns}, {}\n", counted(self.features, "feature"))?;
        let names: Vec<String> = self.columns.iter().map(|each| printable(&each.name)).collect();
        let width = names.iter().map(|name| name.width()).fold("Column".len(), usize::max);
        let mut line = |name: &str, treatment: &str, gaps: &str, values: &str| {
            let padding = " ".repeat(width - name.width());
            let line = format!("{name}{padding}  {treatment:<10}  {gaps:>7}  {values}");
            writeln!(f, "{}", line.trim_end())
        };
        line("Column", "Read as", "Missing", "Values")?;
        for (name, column) in names.iter().zip(&self.columns) {
            let gaps = column.gaps.map(|gaps| gaps.to_string()).unwrap_or_default();
            line(name, column.treatment, &gaps, &column.values)?;
        }
        writeln!(f)?;
        if !self.links.is_empty() {
            writeln!(f, "  Usable    Unique  Rule")?;
            for LinkReport { rule, counts } in &self.links {
                writeln!(f, "{:8}  {:8}  {}", counts.usable, counts.unique, escaped(rule))?;
            }
            writeln!(f)?;
        }
        for note in &self.notes {
            writeln!(f, "Note: {note}")?;
        }
        if f.alternate() {
            return Ok(());
        }
        if self.is_usable() {
            return write!(f, "No problems found.");
        }
        write!(f, "{}:", counted(self.problems.len(), "problem"))?;
        for problem in &self.problems {
            write!(f, "\n- {}", problem.message)?;
            if let Some(detail) = &problem.detail {
                write!(f, "\n  ({detail})")?;
            }
        }
        Ok(())
    }
}

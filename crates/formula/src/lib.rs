//! R's model formulas and conditions, for a table whose columns lie at two owners.
//!
//! A formula is text from a stranger. It is parsed and never run, and reaches only the columns that
//! it is offered. Data flows one way:
//!
//! 1. [`Formula`] and [`Condition`]: the text, parsed.
//! 2. [`Plan`]: the terms, and whose each variable is. Both owners make the same one, from names.
//! 3. [`Part`]: what one owner learns from its own rows, which is categories and knots.
//! 4. [`Layout`]: the model's columns, each one owner's or a product of one of each.
//! 5. [`Columns`]: one owner's numbers.
//!
//! ```
//! use eva_formula::{Column, Formula, Frame, Offered, Owner, Plan};
//!
//! let alice = Frame::new(3).with("sex", Column::of_texts([Some("M"), Some("F"), Some("M")]));
//! let bob = Frame::new(3).with("cost", Column::Numbers(vec![1.0, 4.0, 9.0]));
//! let offered = Offered { columns: [vec!["sex".into()], vec!["cost".into()]], keys: vec![] };
//! let plan = Plan::new(&Formula::parse("y ~ sex * sqrt(cost)")?, None, &offered)?;
//!
//! let rows = [true; 3];
//! let (hers, his) = (plan.learn(Owner::Alice, &alice, &rows)?, plan.learn(Owner::Bob, &bob, &rows)?);
//! let layout = plan.layout([&hers.shapes(), &his.shapes()])?;
//! let names = plan.names(&layout, [&hers.labels(), &his.labels()]).unwrap();
//! assert_eq!(names, ["sex=M", "sqrt(cost)", "sex=M:sqrt(cost)"]);
//! assert_eq!(layout.columns()[2].factors, [Some(0), Some(0)]);
//! assert_eq!(plan.work_out(&his, &layout, &bob, &rows)?.matrix, ndarray::array![[1.0], [2.0], [3.0]]);
//! # Ok::<(), eva_formula::Error>(())
//! ```

mod error;
pub mod limits;
mod model;
mod syntax;
mod values;

pub use error::Error;
pub use model::cells::Cells;
pub use model::columns::Columns;
pub use model::layout::{Layout, ModelColumn, Shape};
pub use model::part::Part;
pub use model::plan::{Offered, Owner, Plan};
pub use syntax::{Condition, Formula};
pub use values::frame::{Column, Frame};

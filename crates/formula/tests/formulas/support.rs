//! A small table at two owners, and both their steps in the clear. The fuzzer uses this too.

use eva_formula::{Column, Condition, Error, Formula, Frame, Layout, Offered, Owner, Part, Plan};

pub struct Table(pub [Vec<(&'static str, Column)>; 2], pub usize);

impl Table {
    /// Made-up rows, with some gaps. A larger `reach` spreads the numbers further.
    pub fn generated(rows: usize, seed: u64, reach: f64) -> Table {
        let mut state = seed;
        let mut draw = |gaps: f64| {
            let mut uniform = || {
                state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
                (state >> 40) as f64 / (1 << 24) as f64
            };
            Vec::from_iter((0..rows).map(|_| (uniform() >= gaps).then(&mut uniform)))
        };
        let numbers = |draws: Vec<Option<f64>>, of: &dyn Fn(f64) -> f64| {
            Column::Numbers(draws.into_iter().map(|draw| draw.map_or(f64::NAN, of)).collect())
        };
        let texts = |draws: Vec<Option<f64>>, names: &[&str]| {
            let name = |draw: f64| names[(draw * names.len() as f64) as usize];
            Column::of_texts(draws.into_iter().map(|draw| draw.map(name)))
        };
        let alice = vec![
            ("age", numbers(draw(0.03), &|u| (55.0 + reach * 70.0 * (u - 0.5)).round())),
            ("sex", texts(draw(0.0), &["M", "F"])),
            ("ward", texts(draw(0.03), &["west", "North", "east"])),
            ("stage", numbers(draw(0.02), &|u| [1.0, 2.5, 10.0][(3.0 * u) as usize])),
        ];
        let bob = vec![
            ("cost", numbers(draw(0.03), &|u| (6.0 + reach * 6.0 * (u - 0.5)).exp())),
            ("plan", texts(draw(0.02), &["full", "basic", "plus"])),
            ("net change", numbers(draw(0.0), &|u| reach * (u - 0.5))),
        ];
        Table([alice, bob], rows)
    }

    pub fn frame(&self, owner: Owner, names: &[&str]) -> Frame {
        let columns = self.0[owner as usize].iter().filter(|(name, _)| names.contains(name));
        columns.fold(Frame::new(self.1), |frame, (name, column)| frame.with(name, column.clone()))
    }

    pub fn offered(&self) -> Offered {
        let names =
            |own: &Vec<(&str, Column)>| own.iter().map(|(name, _)| (*name).into()).collect();
        Offered { columns: self.0.each_ref().map(names), keys: vec!["id".into()] }
    }
}

pub struct Model {
    pub terms: Vec<String>,
    pub names: Vec<String>,
    pub parts: [Part; 2],
    pub rows: Rows,
}

/// Each row that is used: its place, and its offset followed by its columns.
pub type Rows = Vec<(usize, Vec<f64>)>;

pub fn model(table: &Table, formula: &str, condition: Option<&str>) -> Result<Model, Error> {
    let condition = condition.map(Condition::parse).transpose()?;
    let plan = Plan::new(&Formula::parse(formula)?, condition.as_ref(), &table.offered())?;
    let frames = Owner::BOTH.map(|owner| table.frame(owner, &plan.inputs(owner)));
    let chosen = both(|owner| plan.chosen_rows(owner, &frames[owner as usize]))?;
    let complete = both(|owner| plan.complete_rows(owner, &frames[owner as usize]))?;
    let used = in_all(&[chosen, complete].concat());
    let parts = both(|owner| plan.learn(owner, &frames[owner as usize], &used))?;
    let layout = plan.layout([&parts[0].shapes(), &parts[1].shapes()])?;
    let names = plan.names(&layout, [&parts[0].labels(), &parts[1].labels()]).unwrap();
    let rows = joint(&plan, &parts, &layout, &frames, &used)?;
    Ok(Model { terms: plan.terms(), names, parts, rows })
}

/// New rows, from nothing but the stored parts.
pub fn to_score(parts: &[Part; 2], table: &Table) -> Result<Rows, Error> {
    let plan = parts[0].plan()?;
    let frames = Owner::BOTH.map(|owner| table.frame(owner, &plan.inputs_to_score(owner)));
    let used = in_all(&both(|owner| plan.rows_to_score(owner, &frames[owner as usize]))?);
    joint(&plan, parts, &plan.layout([&parts[0].shapes(), &parts[1].shapes()])?, &frames, &used)
}

fn both<T>(step: impl Fn(Owner) -> Result<T, Error>) -> Result<[T; 2], Error> {
    Ok([step(Owner::Alice)?, step(Owner::Bob)?])
}

fn in_all(lists: &[Vec<bool>]) -> Vec<bool> {
    (0..lists[0].len()).map(|row| lists.iter().all(|list| list[row])).collect()
}

fn joint(
    plan: &Plan,
    parts: &[Part; 2],
    layout: &Layout,
    frames: &[Frame; 2],
    used: &[bool],
) -> Result<Rows, Error> {
    let own =
        both(|owner| plan.work_out(&parts[owner as usize], layout, &frames[owner as usize], used))?;
    let cells = |row: usize| {
        let offset = own.iter().filter_map(|own| Some(own.offset.as_ref()?[row])).sum();
        let columns = layout.columns().iter().map(|column| {
            own.iter()
                .zip(column.factors)
                .filter_map(|(own, at)| Some(own.matrix[[row, at?]]))
                .product()
        });
        (row, [offset].into_iter().chain(columns).collect())
    };
    Ok((0..used.len()).filter(|&row| used[row]).map(cells).collect())
}

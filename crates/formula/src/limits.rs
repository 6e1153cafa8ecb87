//! What a formula or a condition may hold. Anything more is refused before any row is read.

/// Characters in its text.
pub const LONGEST_TEXT: usize = 10_000;
/// Brackets, calls and signs inside one another.
pub const DEEPEST: usize = 16;
/// Terms at any step of working the formula out, and likewise variables.
pub const MOST_TERMS: usize = 400;
/// Variables in one interaction.
pub const HIGHEST_ORDER: usize = 5;
/// Columns of the model beside the intercept, and likewise categories of one variable.
pub const MOST_COLUMNS: usize = 400;
/// Values in a list such as `c(1, 2, 3)`.
pub const LONGEST_LIST: usize = 1000;
/// Columns of one spline.
pub const WIDEST_SPLINE: usize = 20;

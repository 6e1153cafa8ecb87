//! `fit`, against plaintext and against other programs.

mod formula;
pub mod frame;
mod generated;
mod hard_files;
mod hidden;
pub mod like_glm;
mod linking;
mod newton;
mod options;
mod oracles;
mod output;
mod real_files;
mod services;

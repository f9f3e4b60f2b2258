//! The container: wiring, selection, scopes and lifecycle.

mod conditions;
mod lifecycle;
mod providers;
mod reports;
mod roots;
mod roots_remedy;
mod scale;
mod scopes;
mod seams;
mod selection;
mod warnings;
mod wiring;
mod wrappers;

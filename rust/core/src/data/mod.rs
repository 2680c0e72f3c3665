//! From rows of right-censored and left-truncated lifetimes to the risk table.

mod age_range;
pub mod events;
pub mod plain_text;
pub mod risk_table;

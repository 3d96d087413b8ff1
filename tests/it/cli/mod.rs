//! The command line, run as a user runs it.

mod deliveries;
mod doctor;
mod doctor_and_serve;
mod listen;
mod managing;
mod offline;
mod publish;
pub mod run;

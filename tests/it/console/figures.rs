//! Figures and what needs attention agree with the lists.

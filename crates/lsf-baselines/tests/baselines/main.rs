//! Each method against known probabilities, and the promises that all of them make.

mod monte_carlo;

//! A grep for big files and big pattern lists.

mod hash;
mod input;
mod matcher;
mod os;
mod pattern;
mod search;
mod simd;
mod text;
mod workers;

//! Lists of fixed strings under every plan.

//! EVA-S2PLoR.

//! Green-Naghdi and WENO on a grid.

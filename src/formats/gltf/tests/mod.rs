mod baked;
mod builder;
mod damage;
mod geometry;
mod materials;

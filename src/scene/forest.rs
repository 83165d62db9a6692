//! Union-find: which things are connected.

/// Each index's parent. A root is its own.
#[derive(Default)]
pub struct Forest(pub Vec<u32>);

impl Forest {
    #[inline]
    pub fn root(&mut self, mut index: u32) -> u32 {
        while self.0[index as usize] != index {
            self.0[index as usize] = self.0[self.0[index as usize] as usize];
            index = self.0[index as usize];
        }
        index
    }

    /// The root of a tree is its lowest index.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

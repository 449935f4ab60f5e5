set S := {'a, 'b'};

var x >= 0;
maximize gain: x;

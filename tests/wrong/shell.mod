shell 'ls';
